import { Throttle } from '../../shared/async/throttle.ts'
import type { Drop } from '../../shared/drops.ts'
import { countEntries, decodePresence, encodePresence, type PresenceEntry } from '../../shared/live/presence-entries.ts'
import type { Attendee } from '../../shared/live/roll-call.ts'
import type { Member } from './member.ts'
import type { Message } from './message.ts'
import { changesAfter, type Seen } from './presence-changes.ts'
import { presenceMessages, PresenceOutbox, type TellOtherServers } from './presence-parts.ts'
import { bytesOf, holderOf, isLocal, PresenceTable, type Known, type Owner } from './presence-table.ts'

/** Clients drop a state that was not renewed for 30 s. */
const LIFETIME = 35_000
const MAX_STATE_BYTES = 64 * 1024
/** In one room. A tab also sends the presence of the browser's other tabs. */
const MOST_CLIENTS_PER_SOCKET = 64
/** In all its rooms. */
const MOST_BYTES_PER_SOCKET = 8 * 1024 * 1024
/** These two bound the work for one message. Stock clients echo, so most entries are not new. */
const MOST_ENTRIES = 65_536
const MOST_NEW_ENTRIES = 4 * MOST_CLIENTS_PER_SOCKET
/** A room's presence shares its way to Redis with all rooms' keystrokes. */
const BYTES_PER_MILLISECOND = 2000

interface Audience {
  members: ReadonlySet<Member>
  /** `owner` is given if they are all one member's. */
  tellMembers(messages: Message[], owner: Member | undefined): void
  tellOtherServers: TellOtherServers
  onDrop(cause: Drop, count: number): void
}

/** One message, sorted. */
interface Heard {
  entries: PresenceEntry[]
  /** Those who are said to be present, but are known to have left since. */
  ghosts: Set<Known>
  /** The clocks of states that are too large, by client. */
  oversized: Map<number, number>
  surplus: number
}

/** Who is in a room, on all servers. Those who have left are remembered for a while, as clients remember them. */
export class Presence {
  readonly #audience: Audience
  readonly #known = new PresenceTable()
  readonly #changed = new Map<number, Known>()
  readonly #outbox: PresenceOutbox
  readonly #flushes = new Throttle(
    () => this.#flush(),
    (run) => process.nextTick(run),
  )
  /** Kept only if it is large, so that newcomers share it. */
  #everyone: Message[] | undefined
  #version = 0

  constructor(audience: Audience) {
    this.#audience = audience
    this.#outbox = new PresenceOutbox(audience.tellOtherServers)
  }

  /** Throws, and changes nothing, if the bytes are invalid. What is over a limit is dropped, and the rest is taken. */
  receive(owner: Owner, bytes: Uint8Array): void {
    const { entries, ghosts, oversized, surplus } = this.#sort(owner, bytes)
    for (const entry of entries) this.#take(owner, entry)
    for (const [client, clock] of oversized) this.#drop(owner, client, clock, 'state-too-large')
    if (surplus > 0) this.#audience.onDrop('too-many-clients', surplus)
    // A client that reconnects repeats its last clock, which all ignore. Told that it is gone, it advances it.
    const stillGone = [...ghosts].filter((ghost) => this.#known.get(ghost.client) === ghost)
    if (stillGone.length > 0) this.#tellGone(owner, stillGone)
    this.#trim(owner)
    this.#requestFlush()
  }

  /**
   * For a client whose last state may have come through another server. Only an owner can say that a client is gone,
   * so this one first takes the entry over. Nobody is told of that, since both changes go in one flush.
   */
  receiveRoaming(owner: Member, bytes: Uint8Array): void {
    if (countEntries(bytes) <= MOST_CLIENTS_PER_SOCKET) {
      const gone = decodePresence(bytes, (_client, _clock, stateBytes) => stateBytes !== null)
      if (gone.length > 0) this.receive(owner, encodePresence(gone.map((entry) => ({ ...entry, state: '{}' }))))
    }
    this.receive(owner, bytes)
  }

  /** For a client that has hung up here, and may go on elsewhere. */
  removeUnlessRenewed(owner: Member, client: number, delay: number): void {
    const known = this.#known.get(client)
    if (!known || known.state === null) return
    setTimeout(() => {
      if (this.#known.get(client) !== known) return
      this.#set(owner, { ...known, state: null })
      this.#requestFlush()
    }, delay).unref()
  }

  /** For a client that fetches presence. */
  changesAfter(seen: Seen, self: number): Seen & { entries: PresenceEntry[] } {
    return changesAfter(this.#known.values(), { ...seen, self, latest: this.#version })
  }

  sendAllTo(member: Member): void {
    const messages = this.#everyone ?? presenceMessages(this.#present())
    if (messages.length > 1) this.#everyone = messages
    member.send(messages)
  }

  sendOursToOtherServers(): void {
    this.#outbox.add(this.#present().filter(({ owner }) => isLocal(owner)))
  }

  /** This server's clients, each with the user whose connection brought its state. */
  attendees(): Attendee[] {
    return this.#present().flatMap((known) =>
      isLocal(known.owner) ? { user: known.owner.user ?? '', entries: [known] } : [],
    )
  }

  removeOwner(owner: Owner): void {
    for (const known of this.#known.values()) {
      if (known.owner === owner && known.state !== null) this.#set(owner, { ...known, state: null })
    }
    this.#requestFlush()
  }

  prune(now: number): void {
    for (const known of this.#known.values()) if (now - known.renewedAt > LIFETIME) this.#known.delete(known)
    this.#everyone = undefined
  }

  close(): void {
    this.#flushes.flush()
    // The sockets may live on, and get back what this room counted against them.
    this.prune(Infinity)
  }

  #present(): Known[] {
    return [...this.#known.values()].filter(({ state }) => state !== null)
  }

  #sort(owner: Owner, bytes: Uint8Array): Heard {
    const heard: Heard = { entries: [], ghosts: new Set(), oversized: new Map(), surplus: 0 }
    const count = countEntries(bytes)
    if (isLocal(owner) && count > MOST_ENTRIES) return { ...heard, surplus: count }
    let newEntries = 0
    heard.entries = decodePresence(bytes, (client, clock, stateBytes) => {
      const known = this.#known.get(client)
      if (stateBytes === null) {
        // Clients also send null for peers that they have timed out.
        if (isLocal(owner) && known?.owner !== owner) return true
      } else if (known && clock <= known.clock) {
        if (known.state === null) heard.ghosts.add(known)
        return true
      }
      if (isLocal(owner) && ++newEntries > MOST_NEW_ENTRIES) heard.surplus++
      else if (stateBytes !== null && stateBytes > MAX_STATE_BYTES) heard.oversized.set(client, clock)
      else return false
      return true
    })
    return heard
  }

  #take(owner: Owner, entry: PresenceEntry): void {
    const { client, clock, state } = entry
    const known = this.#known.get(client)
    if (state !== null) {
      if (clock <= (known?.clock ?? 0)) return
      const excess = isLocal(owner) ? this.#excessOf(owner, entry, known) : undefined
      if (excess) this.#drop(owner, client, clock, excess)
      else this.#set(owner, entry)
      return
    }
    if (!known || (isLocal(owner) && known.owner !== owner)) return
    // A client that leaves says null without advancing its clock.
    if (clock < known.clock || (clock === known.clock && known.state === null)) return
    const gone = this.#set(owner, entry)
    // Its owner may not be synced yet, and so would not hear with the others that it has to speak up.
    if (!isLocal(owner) && isLocal(known.owner)) this.#tellGone(known.owner, [gone])
  }

  #excessOf(member: Member, entry: PresenceEntry, known: Known | undefined): Drop | undefined {
    const replaced = known && holderOf(known.owner) === holderOf(member) ? known : undefined
    const isPresent = replaced !== undefined && replaced.state !== null
    if (!isPresent && this.#known.countPresentFor(member) >= MOST_CLIENTS_PER_SOCKET) return 'too-many-clients'
    const bytes = (member.presenceQuota?.bytes ?? 0) + bytesOf(entry) - (replaced?.bytes ?? 0)
    return bytes > MOST_BYTES_PER_SOCKET ? 'socket-full' : undefined
  }

  /** The client's last state is renewed in its place, or the others would time out someone who is still there. */
  #drop(owner: Owner, client: number, clock: number, cause: Drop): void {
    this.#audience.onDrop(cause, 1)
    const known = this.#known.get(client)
    if (known?.owner === owner && known.state !== null && clock > known.clock) this.#set(owner, { ...known, clock })
  }

  /** Nobody is told: its client would only announce itself again. Those who have the state time it out. */
  #trim(owner: Owner): void {
    let count = 0
    for (const { client, state } of this.#known.trim(owner, ({ client }) => !this.#changed.has(client))) {
      this.#changed.delete(client)
      this.#outbox.remove(client)
      if (state !== null) count++
    }
    if (count > 0) this.#audience.onDrop('room-full', count)
  }

  #set(owner: Owner, entry: PresenceEntry): Known {
    const { client, clock, state } = entry
    const known = {
      client,
      clock,
      state,
      owner,
      renewedAt: Date.now(),
      version: ++this.#version,
      bytes: bytesOf(entry),
    }
    this.#known.set(known)
    this.#changed.set(client, known)
    this.#outbox.remove(client)
    this.#everyone = undefined
    return known
  }

  #tellGone(owner: Owner, entries: Known[]): void {
    if (!isLocal(owner)) return this.#outbox.add(entries)
    owner.send(presenceMessages(entries))
    owner.askForPresence()
  }

  #requestFlush(): void {
    if (this.#changed.size > 0) this.#flushes.request()
  }

  /** Only a cursor's last place matters. A crowd is charged by the square of its size, since all of it echoes each move. */
  #flush(): number {
    const changed = [...this.#changed.values()]
    this.#changed.clear()
    this.#outbox.add(changed.filter(({ owner }) => isLocal(owner)))
    const first = changed[0]?.owner
    const isOneMembers = first !== undefined && isLocal(first) && changed.every(({ owner }) => owner === first)
    this.#audience.tellMembers(presenceMessages(changed), isOneMembers ? first : undefined)

    const { size } = this.#audience.members
    const bytes = changed.reduce((sum, known) => sum + known.bytes, 0)
    return 1 + Math.min(size ** 2 / 256, size / 2) + bytes / BYTES_PER_MILLISECOND
  }
}
