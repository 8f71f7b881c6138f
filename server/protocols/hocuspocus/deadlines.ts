import type { Connection } from '../../websocket/connection.ts'

export interface Waiter {
  onOverdue(): void
}

/** Tells those who wait for a message from one client when it should have come, however slow the link is. */
export class Deadlines {
  readonly #connection: Connection
  #next = new Set<Waiter>()
  #running: Set<Waiter> | undefined

  constructor(connection: Connection) {
    this.#connection = connection
  }

  start(waiter: Waiter): void {
    this.#next.add(waiter)
    if (!this.#running) void this.#run()
  }

  cancel(waiter: Waiter): void {
    this.#next.delete(waiter)
    this.#running?.delete(waiter)
  }

  async #run(): Promise<void> {
    while (this.#next.size > 0) {
      this.#running = this.#next
      this.#next = new Set()
      await this.#connection.untilAnswered()
      for (const waiter of this.#running) waiter.onOverdue()
    }
    this.#running = undefined
  }
}
