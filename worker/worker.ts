import { finishesWithin } from '../shared/async/deadline.ts'
import { DEFAULTS } from '../shared/defaults.ts'
import { Segments } from '../shared/documents/segments.ts'
import { explain } from '../shared/errors.ts'
import type { Log } from '../shared/log/log.ts'
import { defaultLogger, type Logger } from '../shared/logger.ts'
import { NO_METRICS, type Metrics } from '../shared/metrics.ts'
import type { Store } from '../shared/store/store.ts'
import { Tidier } from './tidy.ts'
import { visit, type Workplace } from './visit.ts'

export interface WorkerOptions {
  log: Log
  store: Store
  /** Milliseconds from a room's first unsaved edit to its save. */
  saveDelay?: number
  /** How many milliseconds saved entries stay in the log. */
  keepSavedFor?: number
  /** Milliseconds until a dead worker's room is taken over. */
  lease?: number
  logger?: Logger
  /** @internal */
  metrics?: Metrics
}

export interface Worker {
  /** Lets saves that are under way finish. The log and the store stay open. */
  close(): Promise<void>
}

const PARALLEL_VISITS = 8
const SHORTEST_POLL = 20
const LONGEST_POLL = 1000
const LONGEST_GAP = 10
const CLOSE_TIME = 5000

/** Starts saving rooms from the log to the store. Any number of workers may share the two. */
export function createWorker(options: WorkerOptions): Worker {
  const { log, store, logger = defaultLogger(), metrics = NO_METRICS } = options
  const { saveDelay = DEFAULTS.saveDelay, keepSavedFor = DEFAULTS.keepSavedFor, lease = DEFAULTS.lease } = options
  const backends = { log, logger, metrics, segments: new Segments(store) }
  const loop = new WorkLoop({ ...backends, schedule: { saveDelay, keepSavedFor, lease }, tidier: new Tidier(backends) })
  return { close: () => loop.close() }
}

class WorkLoop {
  readonly #workplace: Workplace
  readonly #visits = new Set<Promise<void>>()
  readonly #running: Promise<void>
  #wake: (() => void) | undefined
  #onVisitEnd: (() => void) | undefined
  #isClosed = false
  #isLogFailing = false

  constructor(workplace: Workplace) {
    this.#workplace = workplace
    this.#running = this.#run()
  }

  async close(): Promise<void> {
    this.#isClosed = true
    this.#wake?.()
    await this.#workplace.tidier.close()
    if (!(await finishesWithin(CLOSE_TIME, Promise.all([this.#running, ...this.#visits])))) {
      this.#workplace.logger.warn({}, 'Stopped during a save; its room is taken over when the lease ends')
    }
  }

  async #run(): Promise<void> {
    const { schedule, tidier } = this.#workplace
    const pollInterval = Math.min(Math.max(schedule.saveDelay / 4, SHORTEST_POLL), LONGEST_POLL)
    while (!this.#isClosed) {
      const rooms = shuffle(await this.#dueRooms())
      const gap = Math.min(pollInterval / rooms.length, LONGEST_GAP)
      const nextPoll = performance.now() + pollInterval
      let hadToWait = false
      for (const room of rooms) {
        // A room that waits for its fold takes no turn from those that wait to be saved.
        while (this.#visits.size - tidier.waitingFolds >= PARALLEL_VISITS && !this.#isClosed) {
          hadToWait = true
          await this.#pause(pollInterval, { untilVisitEnds: true })
        }
        if (this.#isClosed) return
        this.#start(room)
        // Rooms that fall due together are not all saved in one burst, which servers on the same machine would feel.
        if (!hadToWait) await this.#pause(gap, { untilVisitEnds: false })
      }
      // After a full round there may be more, since only the front of each queue is handed out.
      if (!hadToWait && !this.#isClosed)
        await this.#pause(Math.max(nextPoll - performance.now(), 0), { untilVisitEnds: false })
    }
  }

  async #dueRooms(): Promise<string[]> {
    const { log, schedule, logger } = this.#workplace
    try {
      const rooms = await log.due(schedule)
      this.#isLogFailing = false
      return rooms
    } catch (error) {
      if (!this.#isLogFailing) logger.warn({ cause: explain(error) }, 'The worker is waiting for the log')
      this.#isLogFailing = true
      return []
    }
  }

  #start(room: string): void {
    const visiting = visit(room, this.#workplace)
      .catch((error: unknown) => {
        this.#workplace.logger.warn({ room, cause: explain(error) }, 'A room could not be claimed or given back')
      })
      .finally(() => {
        this.#visits.delete(visiting)
        this.#onVisitEnd?.()
      })
    this.#visits.add(visiting)
  }

  async #pause(duration: number, { untilVisitEnds }: { untilVisitEnds: boolean }): Promise<void> {
    await finishesWithin(
      duration,
      new Promise<void>((resolve) => {
        this.#wake = resolve
        this.#onVisitEnd = untilVisitEnds ? resolve : undefined
      }),
    )
  }
}

/** So that workers which look at the same moment do not all try for the same room first. */
function shuffle(rooms: string[]): string[] {
  return rooms
    .map((room) => ({ room, rank: Math.random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ room }) => room)
}
