import { Batcher } from './batcher.ts'

type Caller = AbortSignal | undefined

/** Lets calls with the same key share their work. As with a `Batcher`, the work that answers a call began after it. */
export class SharedCalls<Result> {
  readonly #byKey = new Map<string, { batcher: Batcher<Caller, Result>; callers: number }>()

  /** `work` must be the same for each call with this key. Its signal is aborted once those of all its callers are. */
  async run(key: string, work: (signal?: AbortSignal) => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    const shared = this.#byKey.get(key) ?? {
      batcher: new Batcher((callers: Caller[]) => work(whenAllLeave(callers))),
      callers: 0,
    }
    this.#byKey.set(key, shared)
    shared.callers++
    try {
      return await shared.batcher.add(signal)
    } finally {
      if (--shared.callers === 0) this.#byKey.delete(key)
    }
  }
}

function whenAllLeave(callers: Caller[]): AbortSignal | undefined {
  if (!callers.every((signal) => signal !== undefined)) return undefined
  const staying = callers.filter(({ aborted }) => !aborted)
  if (staying.length === 0) return AbortSignal.abort()
  const allLeft = new AbortController()
  let count = staying.length
  for (const signal of staying) signal.addEventListener('abort', () => --count === 0 && allLeft.abort())
  return allLeft.signal
}
