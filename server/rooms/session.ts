import { randomInt } from 'node:crypto'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { stackOf } from '../../shared/errors.ts'
import { NO_SOURCE } from '../../shared/log/entry.ts'
import { statelessBody } from '../../shared/documents/people.ts'
import type { Snapshot } from '../../shared/live/snapshot.ts'
import { decodeStateVectorInSlices, type Update } from '../../shared/update/index.ts'
import { allows, type VisitorGrant } from '../auth/access.ts'
import { GrantWatch, type GrantHolder } from '../auth/watch.ts'
import type { Caller } from '../caller.ts'
import type { Context } from '../context.ts'
import { causeOf } from '../report.ts'
import type { Member, PresenceQuota } from './member.ts'
import { Message } from './message.ts'
import type { Room } from './room.ts'
import type { Rooms } from './rooms.ts'
import { sync, type Joiner } from './sync.ts'
import { Writer } from './writer.ts'

/** How long the edits of someone who has left go on waiting for the log. */
const LAST_WRITES_TIME = 10_000

/** A session's view of its client, whatever the protocol. */
export interface Client {
  readonly caller: Caller
  readonly presenceQuota: PresenceQuota
  /** As in `Member`. */
  readonly isAway?: boolean
  send(messages: readonly Message[]): void
  /** A first sync does not count towards how far behind the client may be. */
  sendSync(message: Message): void
  untilReceived(): Promise<void>
  askForEdits(step1: Message): void
  askForPresence(): void
  /** Ends the session, and tells the client why. */
  refuse(error: unknown): void
  onAccessChanged(): void
  onExpiring(): void
}

/** One client in one room. */
export class Session implements Member, GrantHolder, Joiner {
  readonly source: number
  isClosed = false
  readonly #client: Client
  readonly #context: Context
  readonly #rooms: Rooms
  readonly #room: Room
  readonly #writer: Writer
  #grant: VisitorGrant
  #watch: GrantWatch
  #syncing: Promise<void> | undefined
  /** The state vector of the last snapshot, for syncs that wait behind the one that sent it. */
  #justSent: Uint8Array | undefined

  constructor(
    room: string,
    grant: VisitorGrant,
    client: Client,
    { context, rooms, source = randomInt(1, 2 ** 48) }: { context: Context; rooms: Rooms; source?: number },
  ) {
    this.source = source
    this.#client = client
    this.#context = context
    this.#rooms = rooms
    this.#room = rooms.acquire(room)
    this.#writer = new Writer(this.#room, context)
    this.#grant = grant
    this.#watch = new GrantWatch(room, grant, this, context)
    this.#room.expect(this)
    this.#audit('join')
  }

  get mayWrite(): boolean {
    return allows(this.#grant.access, 'rw')
  }

  /** Only if it is authenticated. */
  get user(): string {
    return this.#context.areUsersUnverified ? '' : this.#grant.user
  }

  get presenceQuota(): PresenceQuota {
    return this.#client.presenceQuota
  }

  get isAway(): boolean {
    return this.#client.isAway === true
  }

  /** Answers step 1. From the answer on, the client gets every edit. */
  async sync(stateVector: Uint8Array): Promise<void> {
    const start = performance.now()
    const { document } = this.#room
    const theirs = await decodeStateVectorInSlices(stateVector)
    if (!this.#room.isPrepared) await this.#room.prepare(this.#grant.user)
    // A client that asks again on a timer, while its document is still on a slow link, need not get it twice.
    const syncing = (this.#syncing = this.#syncing
      ? this.#syncing.then(async () =>
          sync(document, this.#justSent ? await decodeStateVectorInSlices(this.#justSent) : theirs, this),
        )
      : sync(document, theirs, this))
    await syncing
    if (this.#syncing === syncing) this.#syncing = this.#justSent = undefined
    this.#context.metrics.time('join', start)
  }

  /** In place of `sync`, for a client that takes its answer in one piece. The arguments are those of `LiveDocument.join`. */
  async join<Prepared, Result>(
    prepare: (snapshot: Snapshot) => Promise<Prepared>,
    start: (prepared: Prepared, later: Update[]) => Result,
  ): Promise<Result> {
    await this.#room.prepare(this.#grant.user)
    return this.#room.document.join(prepare, (prepared, later) => {
      this.follow()
      return start(prepared, later)
    })
  }

  /** For a client that has all that the room has delivered. */
  follow(): void {
    if (this.isClosed) return
    this.#writer.noteGeneration()
    this.#room.add(this)
  }

  /** Resolves with true once the update is in the log, and with false if it was a reader's and is dropped. */
  write(update: Uint8Array, isAnswer: boolean, isEchoed: boolean): Promise<boolean> {
    const author = { user: this.#grant.user, source: isEchoed ? NO_SOURCE : this.source, mayWrite: this.mayWrite }
    return this.#writer.write(update, author, isAnswer)
  }

  setPresence(entries: Uint8Array): void {
    this.#room.presence.receive(this, entries)
  }

  setRoamingPresence(entries: Uint8Array): void {
    if (!this.isClosed) this.#room.presence.receiveRoaming(this, entries)
  }

  removePresence(): void {
    this.#room.presenceIfAny?.removeOwner(this)
  }

  sendPresence(): void {
    this.#room.presenceIfAny?.sendAllTo(this)
  }

  async receiveStateless(bytes: Uint8Array): Promise<void> {
    const { hooks, logger } = this.#context
    const { name: room } = this.#room
    const { user, access } = this.#grant
    let lastTurn: Promise<void> | undefined
    try {
      await hooks.onStateless?.({
        room,
        user,
        access,
        payload: Buffer.from(bytes).toString(),
        reply: (payload) => this.send([new Message('stateless', [Buffer.from(payload)])]),
        broadcast: (payload) => void (lastTurn = this.#room.broadcastStateless(statelessBody(payload))),
      })
    } catch (error) {
      logger.error({ room, cause: causeOf(error), stack: stackOf(error) }, 'The onStateless hook failed')
    }
    // Slows down a client that sends faster than its messages can be passed on.
    await lastTurn
  }

  /** Goes on under a new token. */
  renew(grant: VisitorGrant): void {
    this.#watch.stop()
    this.#watch = new GrantWatch(this.#room.name, grant, this, this.#context)
    this.onGrant(grant)
  }

  close(): void {
    this.isClosed = true
    this.#audit('leave')
    this.#watch.stop()
    this.#room.remove(this)
    // Someone who types and closes the tab expects that to be kept.
    void finishesWithin(LAST_WRITES_TIME, this.#writer.settled(), { keepsAlive: false }).then(() => {
      this.#rooms.release(this.#room)
    })
  }

  send(messages: readonly Message[]): void {
    this.#client.send(messages)
  }

  sendSync(message: Message): void {
    this.#writer.noteGeneration()
    this.#client.sendSync(message)
  }

  untilReceived(): Promise<void> {
    return this.#client.untilReceived()
  }

  onSynced(stateVector: Uint8Array): void {
    this.#justSent = stateVector
    this.#room.add(this)
  }

  askForEdits(step1: Message): void {
    if (this.mayWrite) this.#client.askForEdits(step1)
  }

  askForPresence(): void {
    this.#client.askForPresence()
  }

  recheck(): void {
    void this.#watch.recheck()
  }

  onGrant(grant: VisitorGrant): void {
    const couldWrite = this.mayWrite
    const isOtherUser = grant.user !== this.#grant.user
    if (isOtherUser) this.#audit('leave')
    this.#grant = grant
    if (isOtherUser) this.#audit('join')
    if (this.mayWrite === couldWrite) return
    this.#client.onAccessChanged()
    // What it wrote as a reader was dropped, and its next edits build on that.
    this.#room.document
      .read()
      .then(async (snapshot) => this.askForEdits(new Message('step1', [await snapshot.encodeStateVector()])))
      .catch((error: unknown) => this.refuse(error))
  }

  onExpiring(): void {
    this.#client.onExpiring()
  }

  refuse(error: unknown): void {
    this.#client.refuse(error)
  }

  #audit(event: 'join' | 'leave'): void {
    this.#context.audit?.(event, { ...this.#client.caller, user: this.user }, { access: this.#grant.access })
  }
}
