import type { Document } from '@hocuspocus/server'
import { applyAwarenessUpdate, encodeAwarenessUpdate } from 'y-protocols/awareness'
import type { Member } from '../../server/rooms/member.ts'
import type { Presence } from '../../server/rooms/presence.ts'
import type { Chunks } from '../../shared/bytes/writer.ts'
import { NO_SOURCE } from '../../shared/log/entry.ts'
import { explain } from '../../shared/errors.ts'
import type { Logger } from '../../shared/logger.ts'
import { ORIGIN } from './origin.ts'

type Changes = Record<'added' | 'updated' | 'removed', number[]>

/** Passes presence between a Hocuspocus document and its room. */
export class Cursors {
  readonly #document: Document
  readonly #presence: Presence
  readonly #logger: Logger
  /** One for each client of this server, since a room limits how many clients one member may speak for. */
  readonly #owners = new Map<number, Member>()

  constructor(document: Document, presence: Presence, logger: Logger) {
    this.#document = document
    this.#presence = presence
    this.#logger = logger
    document.awareness.on('update', this.#onUpdate)
  }

  show(entries: Chunks): void {
    applyAwarenessUpdate(this.#document.awareness, Buffer.concat(entries), ORIGIN)
  }

  close(): void {
    this.#document.awareness.off('update', this.#onUpdate)
    for (const owner of this.#owners.values()) this.#presence.removeOwner(owner)
  }

  readonly #onUpdate = ({ added, updated, removed }: Changes, origin: unknown): void => {
    if (origin !== ORIGIN) for (const client of [...added, ...updated, ...removed]) this.#share(client)
    for (const client of removed) this.#owners.delete(client)
  }

  #share(client: number): void {
    const owner = this.#owners.get(client) ?? silentMember()
    this.#owners.set(client, owner)
    try {
      this.#presence.receive(owner, encodeAwarenessUpdate(this.#document.awareness, [client]))
    } catch (error) {
      this.#logger.warn({ room: this.#document.name, cause: explain(error) }, 'A presence state was not shared')
    }
  }
}

/** The document already hears the room through its replica. */
function silentMember(): Member {
  return { source: NO_SOURCE, send() {}, askForEdits() {}, askForPresence() {}, recheck() {}, refuse() {} }
}
