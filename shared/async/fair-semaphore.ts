/** An owner may always have one permit, and more while they add up to no more than this share of the capacity. */
const OWNER_SHARE = 1 / 4
const NOBODY = ''

export interface Permit {
  readonly owner: string
  readonly amount: number
  /** It was given ahead of a request that did not fit. */
  readonly hasOvertaken: boolean
}

interface Request {
  amount: number
  grant(permit: Permit): void
}

/**
 * Shares out something limited, such as memory or threads. Owners take turns, however much each of them asks for.
 * A request that fits may overtake one that does not, but only with what that one will not need.
 */
export class FairSemaphore {
  readonly #capacity: () => number
  readonly #permits = new Set<Permit>()
  /** In the order of the owners' turns. */
  readonly #queues = new Map<string, Request[]>()

  constructor(capacity: () => number) {
    this.#capacity = capacity
  }

  get used(): number {
    return total([...this.#permits])
  }

  waiting(owner?: string): number {
    const queues = owner === undefined ? [...this.#queues.values()] : [this.#queues.get(owner) ?? []]
    return queues.reduce((count, queue) => count + queue.length, 0)
  }

  /** Leaves the queue, and throws the signal's reason, if that is aborted first. */
  async acquire(owner: string, amount: number, signal?: AbortSignal): Promise<Permit> {
    signal?.throwIfAborted()
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#dequeue(owner, request)
        reject(signal!.reason as Error)
        this.#grant()
      }
      const request: Request = {
        amount,
        grant(permit) {
          signal?.removeEventListener('abort', leave)
          resolve(permit)
        },
      }
      signal?.addEventListener('abort', leave)
      this.#enqueue(owner, request)
      this.#grant()
    })
  }

  /** Gives a permit only if that takes no waiting. It takes the place of `held`, which is released either way. */
  tryAcquire(owner: string, amount: number, held?: Permit): Permit | undefined {
    if (held) this.#permits.delete(held)
    // One that has had its turn keeps it, or with others waiting it would never get further than its first guess.
    const keepsTurn =
      held &&
      (amount <= held.amount || (!held.hasOvertaken && this.#isWithinShare(owner, amount) && this.#fits(amount)))
    let permit: Permit | undefined
    const request: Request = { amount, grant: (granted) => (permit = granted) }
    if (keepsTurn) this.#permits.add((permit = { ...held, amount }))
    else this.#enqueue(owner, request)
    this.#grant()
    if (!permit) this.#dequeue(owner, request)
    return permit
  }

  /** Counts what is in use already, whether or not it fits. */
  force(amount: number): Permit {
    const permit = { owner: NOBODY, amount, hasOvertaken: false }
    this.#permits.add(permit)
    return permit
  }

  release(permit: Permit): void {
    if (this.#permits.delete(permit)) this.#grant()
  }

  #grant(): void {
    for (let next; (next = this.#next());) {
      const { owner, request, hasOvertaken } = next
      const others = this.#queues.get(owner)!.slice(1)
      this.#queues.delete(owner)
      if (others.length > 0) this.#queues.set(owner, others)
      const permit = { owner, amount: request.amount, hasOvertaken }
      this.#permits.add(permit)
      request.grant(permit)
    }
  }

  #next(): { owner: string; request: Request; hasOvertaken: boolean } | undefined {
    const permits = [...this.#permits]
    const waiting = Array.from(this.#queues, ([owner, queue]) => ({ owner, request: queue[0]! }))
    // What was forced may be held for any time, so a request that waits for that holds up nobody.
    const forced = total(permits.filter(({ owner }) => owner === NOBODY))
    const [first, ...others] = waiting.filter(
      ({ owner, request: { amount } }) =>
        this.#isWithinShare(owner, amount) && (forced === 0 || forced + amount <= this.#capacity()),
    )
    if (!first) return undefined
    if (this.#fits(first.request.amount)) return { ...first, hasOvertaken: false }

    const overtaken = first.request.amount + total(permits.filter((permit) => permit.hasOvertaken))
    const spare = this.#capacity() - Math.max(overtaken, total(permits))
    const next = others.find(({ request }) => request.amount <= spare)
    return next && { ...next, hasOvertaken: true }
  }

  #isWithinShare(owner: string, amount: number): boolean {
    const own = [...this.#permits].filter((permit) => permit.owner === owner)
    return own.length === 0 || total(own) + amount <= this.#capacity() * OWNER_SHARE
  }

  /** The capacity may have been lowered since a request was made. */
  #fits(amount: number): boolean {
    return this.#permits.size === 0 || this.used + amount <= this.#capacity()
  }

  #enqueue(owner: string, request: Request): void {
    this.#queues.set(owner, [...(this.#queues.get(owner) ?? []), request])
  }

  #dequeue(owner: string, request: Request): void {
    const others = this.#queues.get(owner)!.filter((other) => other !== request)
    if (others.length > 0) this.#queues.set(owner, others)
    else this.#queues.delete(owner)
  }
}

function total(permits: Permit[]): number {
  return permits.reduce((sum, { amount }) => sum + amount, 0)
}
