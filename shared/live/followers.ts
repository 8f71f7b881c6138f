import type { Backends } from '../backends.ts'
import type { ValidEdit } from '../log/entry.ts'
import { deleted } from '../errors.ts'
import type { Update } from '../update/index.ts'
import { Follower } from './follower.ts'
import { LiveDocument, type DocumentListener } from './live-document.ts'
import { hear, NewsType } from './news.ts'

/** Those who follow documents as events. All of one room share a live document, as its sockets do. */
export class Followers {
  readonly #backends: Backends
  readonly #rooms = new Map<string, FollowedRoom>()

  constructor(backends: Backends) {
    this.#backends = backends
  }

  /** The follower has to be stopped. */
  add(name: string, onRecheck?: () => void): Follower {
    const room = this.#rooms.get(name) ?? new FollowedRoom(name, this.#backends)
    this.#rooms.set(name, room)
    const follower = new Follower(this.#backends.log, name, room.document, () => {
      room.followers.delete(follower)
      if (room.followers.size > 0) return
      this.#rooms.delete(name)
      room.document.close()
    })
    room.followers.set(follower, onRecheck)
    return follower
  }

  stopAll(): void {
    for (const { followers } of this.#rooms.values()) for (const follower of followers.keys()) follower.stop()
  }
}

class FollowedRoom implements DocumentListener {
  /** Each with what it does on a recheck. */
  readonly followers = new Map<Follower, (() => void) | undefined>()
  readonly document: LiveDocument
  readonly #backends: Backends

  constructor(name: string, backends: Backends) {
    this.#backends = backends
    this.document = new LiveDocument(name, backends, this)
  }

  onEdits(edits: ValidEdit[]): void {
    for (const { update } of edits) this.onMissed(update)
  }

  onMissed(update: Update): void {
    for (const follower of this.followers.keys()) follower.receive(update)
  }

  onDeleted(): void {
    for (const follower of this.followers.keys()) if (follower.hasStarted) follower.stop({ error: deleted() })
  }

  onBroadcast(message: Uint8Array): void {
    hear(this.#backends, message, ({ type }) => {
      if (type === NewsType.recheck) for (const recheck of this.followers.values()) recheck?.()
    })
  }

  // A follower has no edits or presence of its own to send again.
  onDoubt(): void {}
  onInterrupted(): void {}
}
