import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { get } from 'node:http'
import { expect } from 'vitest'
import { apiOf } from '../support/api.js'
import { updatesOf } from '../support/documents.js'
import { test } from '../support/test.js'

const READERS = 30
const DOCUMENT_BYTES = 12_000_000

/** On SIGUSR2 the process collects its garbage, and prints what is left. */
const MEASURED = {
  nodeFlags: [
    '--expose-gc',
    '--import',
    `data:text/javascript,let count = 0; process.on('SIGUSR2', () => { gc(); gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage(); console.log('Memory', ++count, heapUsed + arrayBuffers) })`,
  ],
}

test('those who read a document over HTTP share it, also if they stall', async ({ cluster }) => {
  const files = (doc) => doc.getArray('files').push([randomBytes(DOCUMENT_BYTES / 4).toString('hex')])
  const [stored, unsaved] = updatesOf(files, files)
  await cluster.seed('room', stored)
  const server = await cluster.spawn('server', {}, MEASURED)
  await apiOf(server).patch('/docs/room', unsaved)
  const { body: version } = await apiOf(server).post('/docs/room/versions')

  let measurements = 0
  async function memory() {
    server.signal('SIGUSR2')
    return Number((await server.untilPrinted(new RegExp(`Memory ${++measurements} (\\d+)\\n`)))[1])
  }
  async function startReading(path, headers) {
    const request = get(`${server.http}/api/v1/docs/room${path}`, { headers, agent: false })
    cluster.onStop(() => request.destroy())
    const [response] = await once(request, 'response')
    expect(response.statusCode).toBe(200)
    await once(
      response.on('error', () => request.destroy()),
      'readable',
    )
  }

  const asJson = { accept: 'application/json' }
  for (const [path, headers] of [
    ['/events'],
    [''],
    ['', asJson],
    [`/versions/${version.id}`],
    [`/versions/${version.id}`, asJson],
  ]) {
    await startReading(path, headers)
    const before = await memory()
    for (let left = READERS / 10; left > 0; left--)
      await Promise.all(Array.from({ length: 10 }, () => startReading(path, headers)))
    // The Redis client keeps a buffer of three times its largest reply, however many read.
    expect(((await memory()) - before) / READERS, `${path} ${headers?.accept}`).toBeLessThan(DOCUMENT_BYTES / 10)
  }
})
