import * as Y from 'yjs'
import { ByteWriter } from '../../dist/shared/bytes/writer.js'
import { encode, encodeStateVector, scan, stateVectorOf } from '../../dist/shared/update/index.js'
import { until } from '../../test/support/until.js'
import { joinWhole, MB } from '../load/documents.js'
import { startNeighbours } from '../load/neighbours.js'

const RECONNECTS = 5
const [STRING, IN_A_ROOT] = [4, 1]

/** Each client has written one character. */
function withClients(count) {
  const writer = new ByteWriter().uint(count)
  for (let client = 2 ** 31 + count; client > 2 ** 31; client--)
    writer.uint(1).uint(client).uint(0).byte(STRING).uint(IN_A_ROOT).string('text').string('x')
  return writer.uint(0).toBytes()
}

/** Every other character of one text is deleted. */
function withDeletedRanges(count, client) {
  const writer = new ByteWriter().uint(1).uint(1).uint(client).uint(0)
  writer
    .byte(STRING)
    .uint(IN_A_ROOT)
    .string('text')
    .string('x'.repeat(2 * count + 2))
  writer.uint(1).uint(client).uint(count)
  for (let range = 0; range < count; range++) writer.uint(2 * range).uint(1)
  return writer.toBytes()
}

function withFile(bytes) {
  const doc = new Y.Doc()
  doc.getMap().set('file', new Uint8Array(bytes))
  return Y.encodeStateAsUpdate(doc)
}

/** Gives the worst delay next door while a client that has all of a document comes back to it several times. */
async function reconnectTo(endpoint, room, document) {
  const update = scan(document)
  const options = { stateVector: encodeStateVector(stateVectorOf(update)), answer: encode({ ...update, spans: [] }) }
  const neighbours = await startNeighbours(endpoint)
  for (let left = RECONNECTS; left > 0; left--) {
    const { socket } = await joinWhole(endpoint, room, undefined, options)
    await socket.close()
  }
  return neighbours.stop()
}

export const reconnect = {
  sizes: { 'a tenth': 0.1, '50,000 clients, 300,000 deleted ranges, 40 MB': 1 },
  figures: {
    clients: ['worst delay next door, with many client IDs (at most 50 ms)', 'ms'],
    ranges: ['with many deleted ranges (at most 50 ms)', 'ms'],
    entry: ['with a large saved entry in the log (at most 50 ms)', 'ms'],
  },

  async run(rig, share) {
    const documents = {
      clients: withClients(50_000 * share),
      ranges: withDeletedRanges(300_000 * share, 7),
      entry: withFile(40 * MB * share),
    }
    await rig.seed('clients', documents.clients)
    await rig.seed('ranges', documents.ranges)
    await rig.start({ worker: false })
    const [endpoint] = rig.endpoints(1)
    const open = {}
    for (const room of Object.keys(documents)) open[room] = (await joinWhole(endpoint, room)).socket
    open.entry.sendUpdate(documents.entry)
    const worker = await rig.startWorker({ REDIS_TASK_DEBOUNCE: 0 })
    await until(async () => (await rig.segments.list('entry')).segments.some(({ kind }) => kind === 'base'), {
      interval: 100,
    })
    await worker.stop('SIGTERM')
    // A new delete has to be joined to all the others in each read.
    open.ranges.sendUpdate(Uint8Array.of(0, 1, 7, 1, 1, 1))

    const figures = {}
    for (const [room, document] of Object.entries(documents)) {
      figures[room] = await reconnectTo(endpoint, room, document)
      await open[room].close()
    }
    return figures
  },
}
