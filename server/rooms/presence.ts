import { Throttle } from '../../shared/async/throttle.ts'
import { Message, type Member } from './message.ts'
import { decodePresence, encodePresence, type PresenceEntry } from '../../shared/live/presence-entries.ts'

/** Clients drop a state that was not renewed for 30 s. */
const LIFETIME = 35_000
/** A tab also sends the presence of the browser's other tabs. */
const MOST_CLIENTS_PER_MEMBER = 64
/** A room's presence shares its way to Redis with all rooms' keystrokes. */
const BYTES_PER_MILLISECOND = 2000

/** A member of this server, or the ID of another server. */
type Owner = Member | string

interface Known extends PresenceEntry {
  /** Who brought the newest clock. Those who repeat it only echo it. */
  owner: Owner
  renewedAt: number
}

interface Audience {
  members: ReadonlySet<Member>
  tellOtherServers(entries: Uint8Array): void
}

/** Who is in a room, on all servers. Those who have left are remembered for a while, as clients remember them. */
export class Presence {
  readonly #audience: Audience
  readonly #known = new Map<number, Known>()
  readonly #changed = new Map<number, Known>()
  readonly #flushes = new Throttle(() => this.#flush())
  #lastFlushBytes = 0

  constructor(audience: Audience) {
    this.#audience = audience
  }

  get present(): PresenceEntry[] {
    return [...this.#known.values()].filter(({ state }) => state !== null)
  }

  /** Throws, and changes nothing, if the bytes are invalid. */
  receive(owner: Owner, bytes: Uint8Array): void {
    const isStale = (client: number, clock: number): boolean => {
      const known = this.#known.get(client)
      return known !== undefined && known.state !== null && clock <= known.clock
    }
    const ghosts: PresenceEntry[] = []
    for (const entry of decodePresence(bytes, isStale)) {
      const known = this.#known.get(entry.client)
      if (this.#accepts(owner, entry, known)) {
        this.#set(owner, entry)
        // Its owner may not be synced yet, and so would not hear with the others that it has to speak up.
        if (entry.state === null && typeof owner === 'string' && typeof known?.owner === 'object')
          this.#tellGone(known.owner, [entry])
      } else if (known?.state === null && entry.state !== null) {
        ghosts.push(known)
      }
    }
    // A client that reconnects repeats its last clock, which all ignore. Told that it is gone, it advances it.
    if (ghosts.length > 0) this.#tellGone(owner, ghosts)
    this.#requestFlush()
  }

  sendAllTo(member: Member): void {
    const { present } = this
    if (present.length > 0) member.send(new Message('presence', [encodePresence(present)]))
  }

  sendOursToOtherServers(): void {
    const ours = [...this.#known.values()].filter(({ owner, state }) => typeof owner !== 'string' && state !== null)
    if (ours.length > 0) this.#audience.tellOtherServers(encodePresence(ours))
  }

  removeOwner(owner: Owner): void {
    for (const known of this.#known.values()) {
      if (known.owner === owner && known.state !== null) this.#set(owner, { ...known, state: null })
    }
    this.#requestFlush()
  }

  prune(now: number): void {
    for (const { client, renewedAt } of this.#known.values()) if (now - renewedAt > LIFETIME) this.#known.delete(client)
  }

  close(): void {
    this.#flushes.flush()
  }

  #accepts(owner: Owner, { clock, state }: PresenceEntry, known: Known | undefined): boolean {
    const isLocal = typeof owner !== 'string'
    if (state === null) {
      // Clients also send null for peers that they have timed out.
      if (!known || (isLocal && known.owner !== owner)) return false
      return clock > known.clock || (clock === known.clock && known.state !== null)
    }
    if (clock <= (known?.clock ?? 0)) return false
    return !isLocal || known?.owner === owner || this.#countOwnedBy(owner) < MOST_CLIENTS_PER_MEMBER
  }

  #countOwnedBy(member: Member): number {
    let count = 0
    for (const { owner } of this.#known.values()) if (owner === member) count++
    return count
  }

  #set(owner: Owner, { client, clock, state }: PresenceEntry): void {
    const known = { client, clock, state, owner, renewedAt: Date.now() }
    this.#known.set(client, known)
    this.#changed.set(client, known)
  }

  #tellGone(owner: Owner, entries: PresenceEntry[]): void {
    if (typeof owner === 'string') return this.#audience.tellOtherServers(encodePresence(entries))
    owner.send(new Message('presence', [encodePresence(entries)]))
    owner.askForPresence()
  }

  /** Only a cursor's last place matters, and each message to a crowd comes back from all of it. */
  #requestFlush(): void {
    if (this.#changed.size === 0) return
    this.#flushes.request(10 + this.#audience.members.size / 2 + this.#lastFlushBytes / BYTES_PER_MILLISECOND)
  }

  #flush(): void {
    const changed = [...this.#changed.values()]
    this.#changed.clear()
    const ours = changed.filter(({ owner }) => typeof owner !== 'string')
    if (ours.length > 0) this.#audience.tellOtherServers(encodePresence(ours))

    const body = encodePresence(changed)
    this.#lastFlushBytes = body.length
    const message = new Message('presence', [body])
    const onlyOwner = changed.every(({ owner }) => owner === changed[0]?.owner) ? changed[0]?.owner : undefined
    for (const member of this.#audience.members) if (member !== onlyOwner) member.send(message)
  }
}
