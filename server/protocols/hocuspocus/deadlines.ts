import type { Connection } from '../../websocket/connection.ts'

export interface Awaited {
  onOverdue(): void
}

/** Tells those who wait for a message from one client when it should have come, however slow the link is. */
export class Deadlines {
  readonly #connection: Connection
  #next = new Set<Awaited>()
  #running: Set<Awaited> | undefined

  constructor(connection: Connection) {
    this.#connection = connection
  }

  start(awaited: Awaited): void {
    this.#next.add(awaited)
    if (!this.#running) void this.#run()
  }

  cancel(awaited: Awaited): void {
    this.#next.delete(awaited)
    this.#running?.delete(awaited)
  }

  async #run(): Promise<void> {
    while (this.#next.size > 0) {
      this.#running = this.#next
      this.#next = new Set()
      await this.#connection.untilAnswered()
      for (const awaited of this.#running) awaited.onOverdue()
    }
    this.#running = undefined
  }
}
