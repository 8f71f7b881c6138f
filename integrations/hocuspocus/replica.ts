import { randomInt } from 'node:crypto'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Connection, Document } from '@hocuspocus/server'
import type * as Y from 'yjs'
import type { Context } from '../../server/context.ts'
import type { Incoming } from '../../server/protocols/yjs-messages.ts'
import type { Member } from '../../server/rooms/member.ts'
import type { Message } from '../../server/rooms/message.ts'
import type { Room } from '../../server/rooms/room.ts'
import type { Rooms } from '../../server/rooms/rooms.ts'
import { Writer } from '../../server/rooms/writer.ts'
import { finishesWithin } from '../../shared/async/deadline.ts'
import type { Chunks } from '../../shared/bytes/writer.ts'
import { NO_SOURCE } from '../../shared/log/entry.ts'
import { explain } from '../../shared/errors.ts'
import { decodeStateVector, encodeChunks, merge } from '../../shared/update/index.ts'
import { yjsOf, type Yjs } from '../../shared/documents/library/app-yjs.ts'
import { Cursors } from './cursors.ts'
import { ORIGIN } from './origin.ts'
import { Pending } from './pending.ts'
import { asRefusal } from './refusal.ts'
import type { UserFinder } from './users.ts'

/** How long the edits of an unloaded document go on waiting for the log. */
const LAST_WRITES_TIME = 10_000
/** Without a source every edit comes back, so the document gets even one that Hocuspocus drops after it was logged. */
const AUTHOR = { source: NO_SOURCE, mayWrite: true }

/** Keeps one Hocuspocus document and its room the same. To the room it is a single member. */
export class Replica implements Member {
  readonly source = randomInt(1, 2 ** 48)
  readonly #document: Document
  readonly #context: Context
  readonly #rooms: Rooms
  readonly #room: Room
  readonly #cursors: Cursors
  readonly #findUser: UserFinder
  /** Each connection's latest message. Version 3 does not wait for one before it starts on the next. */
  readonly #turns = new WeakMap<object, Promise<void>>()
  readonly #writers = new WeakMap<Connection, Writer>()
  readonly #messages = new Pending()
  readonly #writes = new Pending()
  #refusal: ReturnType<typeof asRefusal> | undefined
  #isClosed = false
  /** Set by `load`, which comes before all else. */
  #yjs!: Yjs

  constructor(document: Document, { context, rooms }: { context: Context; rooms: Rooms }, findUser: UserFinder) {
    this.#findUser = findUser
    this.#document = document
    this.#context = context
    this.#rooms = rooms
    this.#room = rooms.acquire(document.name)
    this.#cursors = new Cursors(document, this.#room.presence, context.logger)
    document.on('update', this.#onUpdate)
  }

  async load(): Promise<void> {
    this.#yjs = await yjsOf(this.#document)
    // What an earlier hook put there has gone by unheard.
    if (this.#document.store.clients.size > 0)
      await this.#write(this.#newWriter(), this.#yjs.encodeStateAsUpdate(this.#document), true)
    await this.#catchUp()
  }

  /** Resolves when Hocuspocus may handle the message. After one refusal, the connection's later messages fail too. */
  receive(connection: Connection, read: () => Incoming | undefined): Promise<void> {
    const turn = (this.#turns.get(connection) ?? Promise.resolve()).then(async () => {
      if (this.#refusal) throw this.#refusal.cause
      const message = read()
      if (message?.type === 'step1') await this.#catchUp()
      else if (message && !connection.readOnly)
        await this.#write(this.#writerFor(connection), message.body, message.type === 'step2', connection)
    })
    this.#turns.set(connection, turn)
    return this.#messages.add(turn)
  }

  untilLogged(): Promise<void> {
    return this.#writes.settled()
  }

  close(): void {
    if (this.#isClosed) return
    this.#isClosed = true
    this.#document.off('update', this.#onUpdate)
    this.#cursors.close()
    this.#room.remove(this)
    const lastWrites = Promise.all([this.#messages.settled(), this.#writes.settled()])
    void finishesWithin(LAST_WRITES_TIME, lastWrites, { keepsAlive: false }).then(() => this.#rooms.release(this.#room))
  }

  send(messages: readonly Message[]): void {
    for (const { type, body } of messages) {
      if (type === 'presence') {
        this.#cursors.show(body)
      } else if (type === 'stateless') {
        const payload = Buffer.concat(body).toString()
        for (const connection of this.#document.getConnections()) connection.sendStateless(payload)
      } else {
        this.#apply(body).catch(this.#report('An edit from the log could not be applied'))
      }
    }
  }

  askForEdits({ body }: Message): void {
    const missing = this.#yjs.encodeStateAsUpdate(this.#document, Buffer.concat(body))
    this.#write(this.#newWriter(Infinity), missing, true).catch(
      this.#report('Edits that the log lost could not be written again'),
    )
  }

  /** The document was deleted. This copy of it takes no more edits, and goes when its last connection has. */
  refuse(error: unknown): void {
    this.#refusal = asRefusal(error)
    this.close()
    const { code, reason } = this.#refusal
    for (const { webSocket } of this.#document.getConnections()) webSocket.close(code, reason)
  }

  // Access and presence are Hocuspocus's own business.
  askForPresence(): void {}
  recheck(): void {}

  /** Edits by hooks and direct connections cannot be held back, so they are logged after the fact. */
  readonly #onUpdate = (update: Uint8Array, origin: unknown, _: Y.Doc, { local }: Y.Transaction): void => {
    if (origin === ORIGIN || (!local && this.#isConnection(origin))) return
    this.#write(this.#newWriter(Infinity), update, false, origin).catch(
      this.#report('An edit made on the server did not reach the log'),
    )
  }

  /** Version 3 gives the connection as the origin, and version 4 an object that holds it. */
  #isConnection(origin: unknown): boolean {
    if (typeof origin !== 'object' || origin === null) return false
    return this.#turns.has(origin) || ('connection' in origin && this.#isConnection(origin.connection))
  }

  /** `origin` is a connection, or a transaction's origin. A direct connection's has a context in version 4. */
  #write(writer: Writer, update: Uint8Array, isAnswer: boolean, origin?: unknown): Promise<boolean> {
    return this.#writes.add(writer.write(update, { ...AUTHOR, user: this.#userOf(origin) }, isAnswer))
  }

  /** An edit is kept even if nobody can say whose it is. */
  #userOf(origin: unknown): string {
    try {
      return this.#findUser(origin)
    } catch (error) {
      this.#report('An edit is logged without its user')(error)
      return ''
    }
  }

  #writerFor(connection: Connection): Writer {
    const writer = this.#writers.get(connection) ?? this.#newWriter()
    this.#writers.set(connection, writer)
    return writer
  }

  #newWriter(maxDocumentBytes = this.#context.maxDocumentBytes): Writer {
    return new Writer(this.#room, { ...this.#context, maxDocumentBytes, hooks: {} })
  }

  /** Brings in all that was in the log or the store before this call, and follows from there. */
  async #catchUp(): Promise<void> {
    const held = decodeStateVector(this.#yjs.encodeStateVector(this.#document))
    let missing: Chunks[] = []
    await this.#room.document.join(
      (snapshot) => snapshot.encodeFor(held),
      (update, later) => {
        missing = later.length > 0 ? [update, encodeChunks(merge(later))] : [update]
        if (!this.#isClosed) this.#room.add(this)
      },
    )
    for (const update of missing) await this.#apply(update)
  }

  /** The update may hold a client's edit that Hocuspocus is about to apply. It goes first, so hooks learn its author. */
  async #apply(update: Chunks): Promise<void> {
    await this.#writes.settled()
    await nextTurn()
    if (!this.#isClosed) this.#yjs.applyUpdate(this.#document, Buffer.concat(update), ORIGIN)
  }

  #report(message: string): (error: unknown) => void {
    return (error) => this.#context.logger.error({ room: this.#room.name, cause: explain(error) }, message)
  }
}
