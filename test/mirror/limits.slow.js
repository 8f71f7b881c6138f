import { expect } from 'vitest'
import { offerManifest } from '../../shared/mirror/offer.ts'
import { startApp } from '../support/auth.js'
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
  for (const body of [page(), { names: [], cursor: null }, page()]) await answer(body)
  expect(mirror.lag).toBe(0)

  await answer({}, 429)
  expect(mirror.lag).toBeGreaterThan(900)
  await answer(page('piled up'))
  expect([mirror.pending, mirror.lag > 900]).toEqual([1, true])
  await answer(await offerManifest((await deploy(cluster, 'a')).backends, 'piled up'))
  await until(() => mirror.pending === 0 && mirror.lag > 0)
  await answer(page())
  expect(mirror.lag).toBe(0)
})
