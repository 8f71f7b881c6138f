/** Work that is under way. A failure is left to whoever added it. */
export class Pending {
  readonly #running = new Set<Promise<unknown>>()

  add<T>(work: Promise<T>): Promise<T> {
    this.#running.add(work)
    return work.finally(() => this.#running.delete(work))
  }

  /** Resolves when everything added so far has succeeded or failed. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#running)
  }
}
