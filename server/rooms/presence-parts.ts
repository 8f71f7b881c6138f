import { encodePresence, PRESENCE_PART_BYTES } from '../../shared/live/presence-entries.ts'
import { Message } from './message.ts'
import type { Known } from './presence-table.ts'

/** Gives a promise if the entries have to wait for their turn. */
export type TellOtherServers = (entries: Uint8Array) => Promise<void> | undefined

/** Small states go first, since most people's are. */
function split(entries: Known[]): Known[][] {
  const parts: Known[][] = []
  let space = 0
  for (const entry of entries.toSorted((a, b) => a.bytes - b.bytes)) {
    if (entry.bytes > space) {
      parts.push([])
      space = PRESENCE_PART_BYTES
    }
    parts.at(-1)!.push(entry)
    space -= entry.bytes
  }
  return parts
}

export function presenceMessages(entries: Known[]): Message[] {
  return split(entries).map((part) => new Message('presence', [encodePresence(part)]))
}

/** What a room has yet to tell other servers. It goes one part at a time, and only each client's newest entry waits. */
export class PresenceOutbox {
  readonly #tell: TellOtherServers
  readonly #unsent = new Map<number, Known>()
  #isWaiting = false

  constructor(tell: TellOtherServers) {
    this.#tell = tell
  }

  add(entries: Known[]): void {
    for (const entry of entries) this.#unsent.set(entry.client, entry)
    if (!this.#isWaiting) this.#send()
  }

  remove(client: number): void {
    this.#unsent.delete(client)
  }

  #send(): void {
    this.#isWaiting = false
    for (const part of split([...this.#unsent.values()])) {
      for (const { client } of part) this.#unsent.delete(client)
      const turn = this.#tell(encodePresence(part))
      if (!(turn instanceof Promise)) continue
      this.#isWaiting = true
      return void turn.then(() => this.#send())
    }
  }
}
