import type { Connection } from './connection.ts'
import { editTooLarge, replyIn } from './refusals.ts'

const MOST_HANG_UPS = 3
const RECONNECT_TIME = 1000

/**
 * Sends large entries, one at a time, on a connection that carries nothing else.
 * Redis and some proxies refuse a command that is over their limit by hanging up, which must harm no other command.
 */
export class LargeAppends {
  readonly #connection: Connection
  readonly #witness: Connection
  #last: Promise<unknown> = Promise.resolve()

  /** `witness` leads to the same server. While it stays up, a hang-up is no outage. */
  constructor(connection: Connection, witness: Connection) {
    this.#connection = connection
    this.#witness = witness
  }

  send<T>(bytes: number, append: (connection: Connection) => Promise<T>): Promise<T> {
    const turn = this.#last.then(() => this.#send(bytes, append))
    this.#last = Promise.allSettled([turn])
    return turn
  }

  async #send<T>(bytes: number, append: (connection: Connection) => Promise<T>): Promise<T> {
    const witnessed = await this.#witness.send((redis) => Promise.resolve(redis.stream))
    for (let hangUps = 1; ; hangUps++) {
      await this.#untilAnswering()
      try {
        return await append(this.#connection)
      } catch (error) {
        if (replyIn(error) || this.#connection.wasSilent) throw error
        await this.#witness.send((redis) => redis.ping())
        if (witnessed.destroyed) throw error
        if (hangUps === MOST_HANG_UPS) throw editTooLarge(bytes, new Error('Redis hangs up on it', { cause: error }))
      }
    }
  }

  /** The entry before may have cost the connection, which shows only now. */
  async #untilAnswering(): Promise<void> {
    const ping = (): Promise<unknown> => this.#connection.send((redis) => redis.ping())
    await ping().catch(() => this.#connection.untilBack(RECONNECT_TIME).then(ping))
  }
}
