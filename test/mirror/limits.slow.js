import { expect } from 'vitest'
import { YrelayError } from '../../shared/errors.ts'
import { startApp } from '../support/auth.js'
import { documentWithImage } from '../support/documents.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { deploy, startMirror } from './support.js'

const pair = (cluster, a, b) => Promise.all([deploy(cluster, 'a', a), deploy(cluster, 'b', b)])

test('the lag is 0 only after an empty answer, and not under a rate limit', async ({ cluster }) => {
  const waiting = []
  const app = await startApp(cluster, (_, response) => waiting.push(response))
  const mirror = startMirror(cluster, { server: app }, await deploy(cluster, 'b'))
  async function answer(body, status = 200) {
    const response = await until(() => waiting.shift())
    response.writeHead(status, { 'retry-after': '1' }).end(JSON.stringify(body))
    await until(() => waiting.length > 0)
  }
  const page = (...names) => ({ changes: names.map((name) => ({ name })), cursor: 'c' })
  // The check of the source, the first cursor, the listing and the feed.
  for (const body of [page(), page(), { names: [], cursor: null }, page()]) await answer(body)
  expect(mirror.lag).toBe(0)

  await answer({}, 429)
  expect(mirror.lag).toBeGreaterThan(900)
  await answer(page('piled up'))
  expect([mirror.pending, mirror.lag > 900]).toEqual([1, true])
  await answer(await (await fetch(`${(await cluster.server()).http}/api/v1/docs/none/mirror`)).json())
  await until(() => mirror.pending === 0 && mirror.lag > 0)
  await answer(page())
  expect(mirror.lag).toBe(0)
})

test("the source's answers keep to its memory budget", async ({ cluster }) => {
  await cluster.documents().create('large', documentWithImage(4_000_000))
  const url = `${(await cluster.server({ workMemoryBytes: 8_000_000 })).http}/api/v1/docs/large/mirror`
  const post = { method: 'POST', body: new Uint8Array(2), headers: { 'content-type': 'application/octet-stream' } }
  for (const response of [await fetch(url), await fetch(`${url}/update?generation=1`, post)])
    expect(await response.json()).toMatchObject({ status: 413, detail: expect.stringContaining('WORK_MEMORY_BYTES') })
})

test('a document that goes on failing tells of what was copied, and then goes quiet', async ({ cluster }) => {
  const [a, b] = await pair(cluster)
  await a.documents.create('room', { text: 'x' })
  await a.documents.setMeta('room', 'k', 1)
  await a.documents.createVersion('room')
  await a.untilSaved()
  let attempts = 0
  a.store.faults.get = (get, key) =>
    key.includes('.content/') ? (attempts++, Promise.reject(new YrelayError('unreadable-data', 'Damaged'))) : get()
  const mirror = startMirror(cluster, a, b)
  await until(() => attempts >= 2)
  await b.untilSaved()
  const told = () => [b.log.count('append'), b.log.count('recordChange')]
  const [before, seen] = [told(), attempts]
  // One record is the mirror's, for the metadata, and one the worker's.
  expect(before).toEqual([1, 2])
  await until(() => attempts >= seen + 2)
  expect([told(), mirror.pending]).toEqual([before, 1])
})

test('a document with many metadata keys gives others their turn', async ({ cluster }) => {
  const [a, b] = await pair(cluster)
  const keys = Array.from({ length: 230 }, (_, index) => `key ${index}`)
  await Promise.all(keys.map((key) => a.documents.setMeta('many', key, 1)))
  const stored = []
  b.store.faults.put = async (put, key) => {
    if (key.startsWith('meta/') && stored.push(key) === 1) await a.documents.setMeta('other', 'k', 1)
    return put()
  }
  const mirror = startMirror(cluster, a, b)
  await until(() => mirror.counts.copied === 2, { interval: 50 })
  expect(await b.documents.listMeta('many')).toEqual(keys.sort())
  expect(stored.findIndex((key) => key.startsWith('meta/other'))).toBeLessThan(keys.length)
})
