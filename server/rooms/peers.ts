import { explain } from '../../shared/errors.ts'
import { EVERY_PROCESS, type Subscription } from '../../shared/log/log.ts'
import type { Context } from '../context.ts'
import { announce, hear, NewsType } from '../../shared/live/news.ts'

const HEARTBEAT_INTERVAL = 2000
const MOST_MISSED_BEATS = 3

/** Knows which other servers are alive, so that the cursors of a dead one can go. */
export class Peers {
  readonly #context: Context
  readonly #onGone: (server: string) => void
  /** Counted in our own beats, so that a pause of this process does not make all others look dead. */
  readonly #missedBeats = new Map<string, number>()
  readonly #subscription: Subscription
  readonly #timer = setInterval(() => this.#beat(), HEARTBEAT_INTERVAL)
  #isSubscribed = false

  constructor(context: Context, onGone: (server: string) => void) {
    this.#context = context
    this.#onGone = onGone
    this.#subscription = context.log.subscribe(EVERY_PROCESS, (notice) => {
      if (notice.type === 'interrupted') this.#isSubscribed = false
      if (notice.type === 'broadcast') hear(context, notice.message, ({ server }) => this.heardFrom(server))
    })
  }

  heardFrom(server: string): void {
    this.#missedBeats.set(server, 0)
  }

  close(): void {
    clearInterval(this.#timer)
    this.#subscription.close()
  }

  #beat(): void {
    if (!this.#isSubscribed) this.#subscribe()
    announce(this.#context, EVERY_PROCESS, NewsType.heartbeat)
    for (const [server, missed] of this.#missedBeats) {
      this.#missedBeats.set(server, missed + 1)
      if (missed < MOST_MISSED_BEATS) continue
      this.#missedBeats.delete(server)
      this.#onGone(server)
    }
  }

  #subscribe(): void {
    this.#subscription.confirm().then(
      () => (this.#isSubscribed = true),
      (error: unknown) => this.#context.logger.debug({ cause: explain(error) }, 'Not yet listening to other servers'),
    )
  }
}
