import { YrelayError } from '../../shared/errors.ts'
import type { Connection } from './connection.ts'

export const TOKEN_TIME = 10_000
const MOST_BYTES = 256 * 1024

/** Bounds a socket in time and bytes until it has shown a valid token. */
export class AuthDeadline {
  readonly #connection: Connection
  readonly #timer = setTimeout(() => this.#timeOut(), TOKEN_TIME)
  #lastChance: (() => Promise<unknown>) | undefined
  #bytes = 0

  /** `lastChance` is tried when the bytes run out. It pauses the socket, and ends the deadline if it succeeds. */
  constructor(connection: Connection, lastChance?: () => Promise<unknown>) {
    this.#lastChance = lastChance
    this.#connection = connection
    connection.stream.on('data', this.#count).on('close', this.end)
  }

  readonly end = (): void => {
    clearTimeout(this.#timer)
    this.#connection.stream.off('data', this.#count).off('close', this.end)
  }

  readonly #count = (chunk: Buffer): void => {
    this.#bytes += chunk.length
    if (this.#bytes <= MOST_BYTES) return
    if (this.#lastChance) this.#lastChance().catch((cause: unknown) => this.#overflow(cause))
    else this.#overflow()
    this.#lastChance = undefined
    // ws would go on collecting the message until the close.
    if (this.#bytes > 4 * MOST_BYTES) this.#connection.terminate()
  }

  #overflow(cause?: unknown): void {
    this.#connection.refuse(
      new YrelayError('unavailable', `Over ${MOST_BYTES} bytes came before a valid token`, { cause }),
    )
  }

  #timeOut(): void {
    // A shared Hocuspocus socket may be opened before its first document, and a 4401 would stop it for good.
    const code = this.#bytes === 0 ? 'unavailable' : 'unauthorized'
    this.#connection.refuse(new YrelayError(code, `No valid token came within ${TOKEN_TIME / 1000} s`))
  }
}
