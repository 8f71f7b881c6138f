import type { PresenceEntry } from '../../shared/live/presence-entries.ts'
import type { Member, PresenceQuota } from './member.ts'

/** For this server's clients, and as much again for those of all other servers, so that neither displaces the other. */
const MOST_ROOM_BYTES = 8 * 1024 * 1024
/** Somewhat more is removed than is needed, so that the sorting is rare. */
const BYTES_AFTER_TRIM = MOST_ROOM_BYTES * (7 / 8)
/** What an entry costs beyond its state. */
const ENTRY_OVERHEAD = 256

/** A member of this server, or the ID of another server. */
export type Owner = Member | string

export interface Known extends PresenceEntry {
  /** Who brought the newest clock. Those who repeat it only echo it. */
  owner: Owner
  renewedAt: number
  /** Counts the changes to the room's presence on this server. */
  version: number
  bytes: number
}

export function isLocal(owner: Owner): owner is Member {
  return typeof owner !== 'string'
}

export function bytesOf({ state }: PresenceEntry): number {
  return ENTRY_OVERHEAD + (state === null ? 0 : Buffer.byteLength(state))
}

/** Whose limits an entry counts against: all the sessions of a socket are one. */
export function holderOf(owner: Owner): Owner | PresenceQuota {
  return isLocal(owner) ? (owner.presenceQuota ?? owner) : owner
}

/** A room's presence entries, and what they add up to for the room and for each socket. */
export class PresenceTable {
  readonly #entries = new Map<number, Known>()
  readonly #presentCounts = new Map<Owner | PresenceQuota, number>()
  #localBytes = 0
  #remoteBytes = 0

  get(client: number): Known | undefined {
    return this.#entries.get(client)
  }

  values(): Iterable<Known> {
    return this.#entries.values()
  }

  countPresentFor(owner: Owner): number {
    return this.#presentCounts.get(holderOf(owner)) ?? 0
  }

  set(known: Known): void {
    const before = this.#entries.get(known.client)
    if (before) this.#account(before, -1)
    this.#entries.set(known.client, known)
    this.#account(known, 1)
  }

  delete(known: Known): void {
    this.#entries.delete(known.client)
    this.#account(known, -1)
  }

  /**
   * Brings the owner's side of the room within its bound, and returns what it removed. First go those who are known
   * to have left, oldest first, and then the largest states of whoever holds the most.
   */
  trim(owner: Owner, isAnnounced: (known: Known) => boolean): Known[] {
    const total = (): number => (isLocal(owner) ? this.#localBytes : this.#remoteBytes)
    if (total() <= MOST_ROOM_BYTES) return []
    const held = new Map<Owner | PresenceQuota, number>()
    const ranked = [...this.#entries.values()]
      .filter((known) => isLocal(known.owner) === isLocal(owner))
      .sort((a, b) => a.bytes - b.bytes)
      .map((known) => {
        if (known.state === null && isAnnounced(known))
          return { known, rank: Number.MAX_SAFE_INTEGER - known.renewedAt }
        const rank = (held.get(holderOf(known.owner)) ?? 0) + known.bytes
        held.set(holderOf(known.owner), rank)
        return { known, rank }
      })
      .sort((a, b) => a.rank - b.rank)

    const removed: Known[] = []
    while (total() > BYTES_AFTER_TRIM) {
      const { known } = ranked.pop()!
      this.delete(known)
      removed.push(known)
    }
    return removed
  }

  #account({ owner, state, bytes }: Known, sign: 1 | -1): void {
    if (isLocal(owner)) {
      this.#localBytes += sign * bytes
      if (owner.presenceQuota) owner.presenceQuota.bytes += sign * bytes
    } else {
      this.#remoteBytes += sign * bytes
    }
    if (state === null) return
    const count = this.countPresentFor(owner) + sign
    if (count > 0) this.#presentCounts.set(holderOf(owner), count)
    else this.#presentCounts.delete(holderOf(owner))
  }
}
