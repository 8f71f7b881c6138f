import { describe, expect, vi } from 'vitest'
import { workersBudget } from '../../shared/work/budget.ts'
import { apiOf, docPath, problemOf } from '../support/api.js'
import { documentWithImage, textOf, updateWith } from '../support/documents.js'
import { recordMetrics } from '../support/recorded-metrics.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'

const MiB = 1024 * 1024
const AS_JSON = { accept: 'application/json' }
const refusal = (budget) => new RegExp(`needs at least \\d+ bytes of memory. WORK_MEMORY_BYTES is ${budget}\\b`)

describe('work that could never fit', () => {
  const workMemoryBytes = 8 * MiB
  const TOO_LARGE = { code: 'too-large', message: expect.stringMatching(refusal(workMemoryBytes)) }

  test('is refused by name before the document is loaded, and the operator is told', async ({ cluster }) => {
    await cluster.seed('room', documentWithImage(3 * MiB))
    const metrics = recordMetrics()
    const server = await cluster.server({ workMemoryBytes, metrics })
    const api = apiOf(server)
    for (const answer of [await api.get(docPath('room'), AS_JSON), await api.post(docPath('room', '/versions'))])
      expect([problemOf(answer), answer.body.detail]).toEqual(['413 too-large', TOO_LARGE.message])
    expect(server.store.count('get')).toBe(0)
    expect(metrics.counts['work_refusals too-large']).toBe(2)
    expect(await cluster.untilLogged(/Refused work/)).toMatchObject({ level: 'warn', room: 'room' })
    expect(metrics.gauges.work_memory_bytes()).toBe(0)
  })

  test('leaves the document editable, joinable, saved and readable as an update', async ({ cluster }) => {
    await cluster.seed('room', documentWithImage(3 * MiB))
    const server = await cluster.server({ workMemoryBytes })
    cluster.worker({ versionInterval: 1 })
    const client = await cluster.join(server)
    client.doc.getMap('images').set('another', new Uint8Array(MiB))
    client.type('!')
    await cluster.untilLogged(/A fold failed.*WORK_MEMORY_BYTES/)
    client.type('?')
    await cluster.untilStored('caption!?')
    await cluster.untilDrained()
    expect(await cluster.newcomerReads()).toBe('caption!?')
    expect(textOf((await apiOf(server).get(docPath('room'))).body)).toBe('caption!?')
  })

  test('is refused for old versions, restores, JSON content and the library', async ({ cluster }) => {
    await cluster.seed('room', documentWithImage(3 * MiB))
    const documents = cluster.documents()
    const { id } = await documents.createVersion('room')
    const api = apiOf(await cluster.server({ workMemoryBytes }))
    const json = { text: 'x'.repeat(3 * MiB) }
    const answers = [
      await api.get(docPath('room', `/versions/${id}`), AS_JSON),
      await api.post(docPath('room', `/versions/${id}/restore`)),
      await api.put(docPath('new'), json),
    ]
    expect(answers.map(({ body }) => body.detail)).toEqual(answers.map(() => TOO_LARGE.message))
    expect(textOf((await api.get(docPath('room', `/versions/${id}`))).body)).toBe('caption')

    // The library was given no budget. It shares the server's, since they are one process.
    for (const call of [
      () => documents.getJson('room'),
      () => documents.getVersionJson('room', id),
      () => documents.createVersion('room'),
      () => documents.restoreVersion('room', id),
      () => documents.create('new', json),
      () => documents.edit('room', () => {}),
    ])
      await expect(call()).rejects.toMatchObject(TOO_LARGE)
    expect(await documents.get('new')).toBeUndefined()
  })

  test('is refused on the command line, where a backup still copies the document', async ({ cluster }) => {
    await cluster.seed('room', documentWithImage(3 * MiB))
    const settings = { WORK_MEMORY_BYTES: workMemoryBytes }
    expect(await cluster.run(['docs', 'get', 'room', '--json'], settings)).toMatchObject({ stderr: TOO_LARGE.message })
    expect(await cluster.run(['backup', 'copy'], settings)).toMatchObject({ code: 0, stdout: 'Backup: 1 copied\n' })
  })
})

describe('work that fits', () => {
  const workMemoryBytes = 48 * MiB

  /** Two large rooms that cannot be loaded together. The first is stuck in the store, with its memory reserved. */
  async function busyServer(cluster) {
    for (const room of ['first', 'second']) await cluster.seed(room, documentWithImage(2 * MiB, room))
    // Its size is not known from its key, so it reserves all that it may.
    await cluster.segments.add('first', { generation: 1, kind: 'delta', update: updateWith(' '), weight: 2 ** 30 })
    const metrics = recordMetrics()
    const server = await cluster.server({ workMemoryBytes, metrics })
    const stuck = gate()
    cluster.onStop(stuck.open)
    server.store.faults.get = (real, key) => (key.includes('/first!') ? stuck.opened.then(() => real()) : real())
    const api = apiOf(server)
    const first = api.json(docPath('first'))
    await until(() => server.store.count('get') > 0)
    const loads = (room) =>
      server.store.calls.filter(([name, key]) => name === 'get' && key.includes(`/${room}!`)).length
    const untilWaiting = (count) => until(() => metrics.gauges.work_waiting() === count)
    return { server, api, metrics, first, loads, untilWaiting, resume: stuck.open }
  }

  test('waits its turn unloaded, while small rooms wait for nothing', async ({ cluster }) => {
    const { api, metrics, first, loads, untilWaiting, resume } = await busyServer(cluster)
    const second = api.json(docPath('second'))
    await untilWaiting(1)
    expect((await api.put(docPath('small'), { text: 'hello' })).status).toBe(201)
    expect(await api.json(docPath('small'))).toEqual({ text: 'hello' })
    expect(loads('second')).toBe(0)

    resume()
    expect([(await first).text.trim(), (await second).text]).toEqual(['first', 'second'])
    await until(() => metrics.gauges.work_memory_bytes() === 0)
  })

  test('is dropped when its caller has left, but not while another wants the same', async ({ cluster }) => {
    const { server, api, first, loads, untilWaiting, resume } = await busyServer(cluster)
    const leaving = new AbortController()
    const url = `${server.http}/api/v1${docPath('second')}`
    const left = fetch(url, { headers: AS_JSON, signal: leaving.signal }).catch(() => 'left')
    await untilWaiting(1)
    leaving.abort()
    await untilWaiting(0)
    expect([await left, loads('second')]).toEqual(['left', 0])

    const staying = api.json(docPath('second'))
    await untilWaiting(1)
    await fetch(url, { headers: AS_JSON, signal: AbortSignal.timeout(50) }).catch(() => 'left')
    resume()
    await first
    expect((await staying).text).toBe('second')
  })

  test("is turned away once its room's queue is full, which leaves other rooms their places", async ({ cluster }) => {
    const { api, first, untilWaiting, resume } = await busyServer(cluster)
    const documents = cluster.documents()
    const reads = Array.from({ length: 260 }, () => documents.getJson('second').catch(({ code }) => code))
    await untilWaiting(256)
    const other = api.json(docPath('second'))
    await untilWaiting(257)
    expect(await Promise.race(reads)).toBe('unavailable')

    await documents.close()
    expect((await Promise.all(reads)).filter((code) => code === 'shutting-down')).toHaveLength(256)
    resume()
    await first
    expect((await other).text).toBe('second')
  })
})

test("without the setting, the budget follows the container's limit", async ({ cluster }) => {
  const nodeFlags = ['--import', `data:text/javascript,process.constrainedMemory = () => ${16 * MiB}`]
  await cluster.seed('room', documentWithImage(4 * MiB))
  const server = await cluster.spawn('server', {}, { nodeFlags })
  expect((await apiOf(server).json(docPath('room'))).detail).toMatch(refusal(8 * MiB))

  const worker = await cluster.spawn('worker', {}, { nodeFlags })
  await cluster.documents().apply('room', documentWithImage(MiB))
  expect((await worker.untilPrinted(/.*A fold failed.*/))[0]).toMatch(refusal(8 * MiB))
})

test.for([
  [384, 192],
  [1024, 768],
  [1536, 1280],
  [1920, 1600],
])('a worker in a container of %i MiB has a budget of %i MiB', ([limit, expected], { onTestFinished }) => {
  const spy = vi.spyOn(process, 'constrainedMemory').mockReturnValue(limit * MiB)
  onTestFinished(() => spy.mockRestore())
  expect(workersBudget()).toBe(expected * MiB)
})
