import { sizeOf } from '../../dist/shared/update/index.js'
import { everyOtherDeleted } from '../../test/work/shapes.js'
import { paragraphs, whiteboard } from '../../test/support/large-documents.js'
import { documentOf, MB } from '../load/documents.js'
import { cpuOf, peakOf, resetPeak, residentOf } from '../systems/processes.js'

// Work on whole documents, beside a process that does the same with a plain Y.Doc (systems/y-doc.js).

const DOCUMENTS = { traces: documentOf, whiteboard, paragraphs }

/** Each does its work on a yrelay, and returns `{ cpu, memory, output }` in milliseconds and bytes. */
const WORK = {
  /** In a real worker, with all of its reading and writing. */
  async fold(rig, update) {
    const worker = await rig.startWorker({
      REDIS_TASK_DEBOUNCE: 2000,
      REDIS_MIN_MESSAGE_LIFETIME: 0,
      LOG_LEVEL: 'debug',
    })
    const fold = async (room, content) => {
      await rig.segments.add(room, { generation: 1, kind: 'delta', update: content })
      return costOf(worker, async () => {
        await rig.announce(room)
        await worker.untilPrinted(new RegExp(`${room}.*Folded a document`), { timeout: 120_000 })
      })
    }
    // The first one opens the connections.
    await fold('first', paragraphs(1000))
    const cost = await fold('measured', update)
    return { ...cost, output: sizeOf((await rig.stored('measured'))[0]) }
  },

  /** In a real server, from loading the document out of the store to sending the answer. */
  async json(rig, update) {
    await rig.seed('first', paragraphs(1000))
    await rig.seed('measured', update)
    await rig.start({ worker: false })
    const [{ url, token }] = rig.endpoints(1)
    let output
    async function read(room) {
      const headers = { accept: 'application/json', authorization: `Bearer ${token}` }
      const response = await fetch(`${url.replace(/^ws/, 'http')}/api/v1/docs/${room}`, { headers })
      output = Buffer.from(await response.arrayBuffer())
      if (!response.ok) throw new Error(`Reading as JSON failed: ${output}`)
    }
    await read('first')
    const cost = await costOf(rig.servers[0], () => read('measured'))
    if (Object.keys(JSON.parse(output)).length === 0) throw new Error('The JSON is empty')
    return { ...cost, output: output.length }
  },
}

async function costOf(child, work) {
  resetPeak(child)
  const [resident, cpu] = [residentOf(child), cpuOf(child)]
  await work()
  return { cpu: cpuOf(child) - cpu, memory: peakOf(child) - resident }
}

function workload(work, makeDocument) {
  let update
  return {
    systems: ['yrelay', 'y-doc'],
    figures: { cpu: ['CPU', 'ms'], memory: ['rise in peak memory', 'MB'], output: ['output', 'MB'] },
    async run(rig, scaled) {
      update ??= makeDocument(scaled(20 * MB))
      const { cpu, memory, output } = await (rig.workOn?.(work, update) ?? WORK[work](rig, update))
      return { cpu, memory: memory / MB, output: output / MB }
    },
  }
}

/** Such as `fold-traces`. */
export const AGAINST_Y_DOC = Object.fromEntries(
  Object.keys(WORK).flatMap((work) =>
    Object.entries(DOCUMENTS).map(([name, makeDocument]) => [`${work}-${name}`, workload(work, makeDocument)]),
  ),
)

function jsonGrowth(name, makeDocument) {
  const documents = new Map()
  return {
    sizes: { '2 MB': 2 * MB, '20 MB': 20 * MB },
    figures: { cpu: [`JSON of ${name}: CPU`, 'ms'], memory: [`JSON of ${name}: rise in peak memory`, 'MB'] },
    async run(rig, size) {
      if (!documents.has(size)) documents.set(size, makeDocument(size))
      const { cpu, memory } = await WORK.json(rig, documents.get(size))
      return { cpu, memory: memory / MB }
    },
  }
}

/** Reading as JSON at two sizes. `holes` is an array with every other item deleted, which is quadratic in a Y.Doc. */
export const JSON_GROWTH = Object.fromEntries(
  Object.entries({ ...DOCUMENTS, holes: (bytes) => everyOtherDeleted(2 * Math.round(bytes / 8.7)) }).map(
    ([name, make]) => [`json-growth-${name}`, jsonGrowth(name, make)],
  ),
)
