import type { Connection } from '../../websocket/connection.ts'
import { Deadlines } from './deadlines.ts'

/** The queue can itself hold an answer, from the last socket, so the first answer alone does not end it. */
const QUEUE_TIME = 1000

/** What has happened on a Hocuspocus socket that bears on all its addresses. */
export class ConnectionHistory {
  hasClosedAny = false
  hasRefusedAny = false
  readonly #connection: Connection
  #deadlines: Deadlines | undefined
  #firstAnswerAt = Infinity

  constructor(connection: Connection) {
    this.#connection = connection
  }

  get deadlines(): Deadlines {
    return (this.#deadlines ??= new Deadlines(this.#connection))
  }

  /** Providers send what they queued offline when the server first speaks: after their handshake, before any answer. */
  get mayBeSendingQueue(): boolean {
    return performance.now() < this.#firstAnswerAt + QUEUE_TIME
  }

  onAnswer(): void {
    this.#firstAnswerAt = Math.min(this.#firstAnswerAt, performance.now())
  }
}
