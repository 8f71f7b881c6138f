import { explain } from '../../errors.ts'
import type { Argument } from './command.ts'

/** Redis serves nobody else while a script runs. */
const MOST_CALLS = 64
const MOST_BYTES = 256 * 1024

type Evaluate = (keys: string[], args: Argument[]) => Promise<unknown>

interface Call {
  keys: string[]
  args: Argument[]
  resolve: (reply: unknown) => void
  reject: (error: unknown) => void
}

/** Sends the calls of a `repeatable` script that are made together as one command, which costs both sides less. */
export class Bundler {
  readonly #evaluate: Evaluate
  #waiting: Call[] = []
  #waitingBytes = 0
  /** A Cluster, or a proxy in front of one, takes only one shard's keys in a command. */
  #mayMixShards = true

  constructor(evaluate: Evaluate) {
    this.#evaluate = evaluate
  }

  add(keys: string[], args: Argument[]): Promise<unknown> {
    let bytes = 0
    for (const arg of args) if (typeof arg === 'object') bytes += arg.length
    if (this.#waitingBytes + bytes > MOST_BYTES) this.flush()
    this.#waitingBytes += bytes
    return new Promise((resolve, reject) => this.#waiting.push({ keys, args, resolve, reject }))
  }

  flush(): void {
    this.#waitingBytes = 0
    while (this.#waiting.length > 0) void this.#send(this.#waiting.splice(0, this.#mayMixShards ? MOST_CALLS : 1))
  }

  async #send(calls: Call[]): Promise<void> {
    const [keys, args]: [string[], Argument[]] = [[], []]
    for (const call of calls) {
      keys.push(...call.keys)
      args.push(...call.args)
    }
    try {
      const replies = (await this.#evaluate(keys, args)) as unknown[]
      calls.forEach(({ resolve }, index) => resolve(replies[index]))
    } catch (error) {
      if (calls.length === 1) return calls[0]!.reject(error)
      if (explain(error).includes('CROSSSLOT')) this.#mayMixShards = false
      // One room's failure must not be another's.
      for (const call of calls) void this.#send([call])
    }
  }
}
