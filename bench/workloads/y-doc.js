import { sizeOf } from '../../dist/shared/update/index.js'
import { paragraphs, whiteboard } from '../../test/support/large-documents.js'
import { documentOf, MB } from '../load/documents.js'
import { cpuOf, peakOf, resetPeak, residentOf } from '../systems/processes.js'

// Work on whole documents, beside a process that does the same with a plain Y.Doc (systems/y-doc.js).

const DOCUMENTS = { traces: documentOf, whiteboard, paragraphs }

/** Each does its work on a yrelay, and returns `{ cpu, memory, output }` in milliseconds and bytes. */
const WORK = {
  /** In a real worker, with all of its reading and writing. */
  async fold(rig, update) {
    const worker = await rig.startWorker({ REDIS_TASK_DEBOUNCE: 0, LOG_LEVEL: 'debug' })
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
