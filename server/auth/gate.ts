import type { IncomingMessage } from 'node:http'
import { hasCode } from '../../shared/errors.ts'
import type { Caller } from '../caller.ts'
import { isDenial, UnusableToken, type Visitor } from './access.ts'
import type { RateLimit } from './rate-limit.ts'

interface GateOptions {
  rateLimit: RateLimit | undefined
  addressOf: ((request: IncomingMessage) => string) | undefined
  /** Without auth, a user is at most a name that the client gave, and so is counted by its address. */
  isOpen: boolean
}

/** What a request uses up. A `session` is a polling client's, and `nothing` is for a token that is only renewed. */
export type Cost = 'use' | 'session' | 'nothing'

/** Every request and every join passes here, which finds out who the caller is and applies the rate limit. */
export class Gate {
  readonly #options: GateOptions
  readonly #namedBy = new WeakMap<Caller, Visitor['namedBy']>()

  constructor(options: GateOptions) {
    this.#options = options
  }

  callerOf(request: IncomingMessage, protocol: Caller['protocol']): Caller {
    return { address: this.#options.addressOf?.(request), protocol }
  }

  /** Every token is verified, whatever has failed before at its address, which valid tokens may share. */
  async identify(caller: Caller, identifying: Promise<Visitor>): Promise<Visitor> {
    try {
      const visitor = await identifying
      caller.user = visitor.user
      return visitor
    } catch (error) {
      // Its holder has to be told to fetch another, and is not guessing.
      if (error instanceof UnusableToken) caller.user = error.user
      else if (hasCode(error, 'unauthorized')) await this.#options.rateLimit?.countFailedToken(caller)
      throw error
    }
  }

  /** Charges a known user at once, which spares the app's callback. Gives the visitor to ask from then on. */
  async admit(caller: Caller, visitor: Visitor, cost: Cost): Promise<Visitor> {
    if (this.#options.rateLimit) this.#namedBy.set(caller, visitor.namedBy)
    if (!isKnown(visitor)) return this.#chargedOnFirstAnswer(caller, visitor, cost)
    caller.user = visitor.user
    await this.charge(caller, cost)
    return visitor
  }

  async charge(caller: Caller, cost: Cost): Promise<void> {
    const { rateLimit, isOpen } = this.#options
    const { address, user } = caller
    const counted = isOpen ? { address } : { address, user, namedBy: this.#namedBy.get(caller)?.user }
    if (cost === 'use') await rateLimit?.countUse(counted)
    if (cost === 'session') rateLimit?.countSession(counted)
  }

  /** Only the `authorize` hook's answer says who this is. If it names nobody, that counts as a failed token. */
  #chargedOnFirstAnswer(caller: Caller, visitor: Visitor, cost: Cost): Visitor {
    let isCharged = false
    const charging = async <T>(asking: Promise<T>): Promise<T> => {
      if (isCharged) return asking
      isCharged = true
      const [answer] = await Promise.allSettled([asking])
      caller.user = visitor.user
      const isDenied = answer.status === 'rejected' && isDenial(answer.reason)
      if (isKnown(visitor)) await this.charge(caller, cost)
      else if (isDenied) await this.#options.rateLimit?.countFailedToken(caller)
      return asking
    }
    return {
      ...visitor,
      grantFor: (room) => charging(visitor.grantFor(room)),
      listScope: (...args) => charging(visitor.listScope(...args)),
    }
  }
}

function isKnown({ user, namedBy }: Visitor): boolean {
  return user !== undefined && (!namedBy || namedBy.user !== undefined)
}
