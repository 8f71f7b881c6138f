import { finishesWithin } from '../shared/async/deadline.ts'
import { explain } from '../shared/errors.ts'
import type { Ticker } from './ticker.ts'
import { visit, type Visitor } from './visit.ts'

const PARALLEL_VISITS = 8
const LONGEST_GAP = 10

/** Visits the rooms of one log as they fall due. */
export class WorkLoop {
  readonly #visitor: Visitor
  readonly #ticker: Ticker
  readonly #visits = new Set<Promise<void>>()
  readonly #running: Promise<void>
  #wake: (() => void) | undefined
  #onVisitEnd: (() => void) | undefined
  #isClosed = false
  #isLogFailing = false

  constructor(visitor: Visitor, ticker: Ticker) {
    this.#visitor = visitor
    this.#ticker = ticker
    this.#running = this.#run()
  }

  /** Resolves when the visits that are under way have ended. */
  async close(): Promise<void> {
    this.#isClosed = true
    this.#wake?.()
    await this.#running
    await Promise.all(this.#visits)
  }

  async #run(): Promise<void> {
    const { interval } = this.#ticker
    while (!this.#isClosed) {
      const nextPoll = this.#ticker.next
      const rooms = shuffle(await this.#dueRooms())
      const gap = Math.min(interval / rooms.length, LONGEST_GAP)
      let hadToWait = false
      for (const room of rooms) {
        while (this.#visits.size - (this.#visitor.idleVisits?.() ?? 0) >= PARALLEL_VISITS && !this.#isClosed) {
          hadToWait = true
          await this.#pause(interval, { untilVisitEnds: true })
        }
        if (this.#isClosed) return
        this.#start(room)
        // Rooms that fall due together are not all saved in one burst, which servers on the same machine would feel.
        if (!hadToWait) await this.#pause(gap, { untilVisitEnds: false })
      }
      // After a full round there may be more, since only the front of each queue is handed out.
      if (!hadToWait) await nextPoll
    }
  }

  async #dueRooms(): Promise<string[]> {
    const { log, schedule, logger } = this.#visitor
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
    const visiting = visit(room, this.#visitor)
      .catch((error: unknown) => {
        this.#visitor.logger.warn({ room, cause: explain(error) }, 'A room could not be claimed or given back')
      })
      .finally(() => {
        this.#visits.delete(visiting)
        this.#onVisitEnd?.()
      })
    this.#visits.add(visiting)
  }

  async #pause(duration: number, { untilVisitEnds }: { untilVisitEnds: boolean }): Promise<void> {
    if (this.#isClosed) return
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
