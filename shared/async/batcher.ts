interface Batch<Item, Result> {
  items: Item[]
  result: Promise<Result>
}

/**
 * Runs `work` on one batch at a time. An item added during a run waits for the next one,
 * so the work that answers a call always began after that call.
 */
export class Batcher<Item, Result = void> {
  readonly #work: (items: Item[]) => Promise<Result>
  #open: Batch<Item, Result> | undefined
  #last: Promise<unknown> = Promise.resolve()

  constructor(work: (items: Item[]) => Promise<Result>) {
    this.#work = work
  }

  add(item: Item): Promise<Result> {
    this.#open ??= this.#openBatch()
    this.#open.items.push(item)
    return this.#open.result
  }

  /** Resolves when everything added so far has succeeded or failed. */
  async settled(): Promise<void> {
    await this.#last
  }

  #openBatch(): Batch<Item, Result> {
    const items: Item[] = []
    const result = this.#last.then(() => {
      this.#open = undefined
      return this.#work(items)
    })
    // A failure is reported to those who added the items; the next batch only needs its turn.
    this.#last = result.then(nothing, nothing)
    return { items, result }
  }
}

function nothing(): void {}
