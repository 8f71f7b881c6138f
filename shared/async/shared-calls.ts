import { Batcher } from './batcher.ts'

/** Lets calls with the same key share their work. As with a `Batcher`, the work that answers a call began after it. */
export class SharedCalls<Result> {
  readonly #byKey = new Map<string, { batcher: Batcher<void, Result>; callers: number }>()

  /** `work` must be the same for each call with this key. */
  async run(key: string, work: () => Promise<Result>): Promise<Result> {
    const shared = this.#byKey.get(key) ?? { batcher: new Batcher<void, Result>(work), callers: 0 }
    this.#byKey.set(key, shared)
    shared.callers++
    try {
      return await shared.batcher.add()
    } finally {
      if (--shared.callers === 0) this.#byKey.delete(key)
    }
  }
}
