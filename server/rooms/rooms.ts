import type { Context } from '../context.ts'
import { Peers } from './peers.ts'
import { Room } from './room.ts'

const PRUNE_INTERVAL = 10_000

/** The rooms that are in use on this server. One that nobody uses is gone at once. */
export class Rooms {
  readonly #context: Context
  readonly #open = new Map<string, { room: Room; users: number }>()
  readonly #peers: Peers
  readonly #pruning = setInterval(() => this.#prune(), PRUNE_INTERVAL)
  #onEmpty: (() => void) | undefined

  constructor(context: Context) {
    this.#context = context
    context.metrics.watch('rooms', () => this.#open.size)
    this.#peers = new Peers(context, (server) => {
      for (const { room } of this.#open.values()) room.presenceIfAny?.removeOwner(server)
    })
  }

  /** Each call needs its `release`. */
  acquire(name: string): Room {
    const entry = this.#open.get(name) ?? { room: new Room(name, this.#context, this.#peers), users: 0 }
    this.#open.set(name, entry)
    entry.users++
    return entry.room
  }

  release(room: Room): void {
    const entry = this.#open.get(room.name)
    if (!entry || --entry.users > 0) return
    this.#open.delete(room.name)
    room.close()
    if (this.#open.size === 0) this.#onEmpty?.()
  }

  async untilEmpty(): Promise<void> {
    if (this.#open.size > 0) await new Promise<void>((resolve) => (this.#onEmpty = resolve))
  }

  close(): void {
    clearInterval(this.#pruning)
    this.#peers.close()
    for (const { room } of this.#open.values()) room.close()
    this.#open.clear()
  }

  #prune(): void {
    const now = Date.now()
    for (const { room } of this.#open.values()) {
      room.presenceIfAny?.prune(now)
      room.journal?.prune(now)
    }
  }
}
