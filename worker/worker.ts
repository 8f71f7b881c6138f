import { finishesWithin } from '../shared/async/deadline.ts'
import { openBackends, type BackendOptions, type TracingOptions } from '../shared/backends.ts'
import { DEFAULTS } from '../shared/defaults.ts'
import { choresFor, type AfterSaveOptions } from './after-save.ts'
import { Chore } from './chore.ts'
import { Compactor } from './compactor.ts'
import { WorkLoop } from './loop.ts'
import { savingVisitor } from './saving.ts'
import { historySweeper, pinSweeper } from './sweeper.ts'
import { Ticker } from './ticker.ts'

export interface WorkerOptions extends BackendOptions, AfterSaveOptions, TracingOptions {
  /** How long saved entries stay in the log. */
  keepSavedFor?: number
  /** Until a dead worker's room is taken over. */
  lease?: number
  /** @internal */
  pinSweepInterval?: number
}

export interface Worker {
  /** Lets saves that are under way finish. The log and the store stay open. */
  close(): Promise<void>
}

const SHORTEST_POLL = 20
const LONGEST_POLL = 1000
const CLOSE_TIME = 5000

/** Starts saving rooms from the log to the store. Any number of workers may share the two. */
export function createWorker(options: WorkerOptions): Worker {
  const backends = openBackends(options, 0)
  const { keepSavedFor = DEFAULTS.keepSavedFor, lease = DEFAULTS.lease } = options
  const { saveDelay } = backends
  const compactor = new Compactor(backends, lease)
  const closed = new AbortController()
  const chores = choresFor(backends, options, closed.signal).map((definition) => new Chore(backends, lease, definition))
  const visitors = [savingVisitor(backends, { saveDelay, keepSavedFor, lease }, compactor, chores), ...chores]
  const ticker = new Ticker(Math.min(Math.max(saveDelay / 4, SHORTEST_POLL), LONGEST_POLL))
  const loops = visitors.map((visitor) => new WorkLoop(visitor, ticker))
  const sweepers = [pinSweeper(backends, options.pinSweepInterval), historySweeper(backends) ?? []].flat()

  async function close(): Promise<void> {
    const compacting = compactor.close()
    // Notifications that are under way stay queued, for the next worker.
    closed.abort()
    const stopping = Promise.all([compacting, ...[...sweepers, ...loops].map((part) => part.close())])
    ticker.close()
    // A fold that is under way fails, which leaves its inputs as they are.
    await backends.work.close()
    if (!(await finishesWithin(CLOSE_TIME, stopping))) {
      backends.logger.warn({}, 'Stopped during a visit; its room is taken over when the lease ends')
    }
  }

  let closing: Promise<void> | undefined
  return { close: () => (closing ??= close()) }
}
