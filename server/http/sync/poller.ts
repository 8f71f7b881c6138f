import { setTimeout as sleep } from 'node:timers/promises'
import { finishesWithin } from '../../../shared/async/deadline.ts'
import { byteLength, type Chunks } from '../../../shared/bytes/writer.ts'
import { deleted, hasCode, shuttingDown, YrelayError } from '../../../shared/errors.ts'
import type { VisitorGrant } from '../../auth/access.ts'
import type { Caller } from '../../caller.ts'
import type { Context } from '../../context.ts'
import type { PresenceQuota } from '../../rooms/member.ts'
import type { Room } from '../../rooms/room.ts'
import type { Rooms } from '../../rooms/rooms.ts'
import { Session, type Client } from '../../rooms/session.ts'
import { Backpressure } from '../../websocket/backpressure.ts'
import { fromDocument, fromJournal, fromLog, isInDoubt, withoutMark } from './changes.ts'
import type { Exchange } from './exchange.ts'
import { OpenRequests, type Held } from './open-requests.ts'
import { decodeRequest, encodeReply, type Poll, type Reply, type Sync, type SyncRequest, type Write } from './wire.ts'

/** Proxies give up on a request after 30 or 60 s. */
const LONGEST_WAIT = 25_000
/** Longer than a presence state lasts, so that one which was last set here is not removed while it counts. */
const IDLE_TIME = 60_000
/** How long a client has to show up again, on any server, before it is taken to have left. */
const RETURN_TIME = 2000
/** A request costs far more than a socket's message, so a crowd is answered less often, and gets more each time. */
const CROWD = 8
const PAUSE_PER_POLL = 2
const LONGEST_PAUSE = 1000
/** A body up to this size is read at once, so that polls and cursors do not wait for an upload. */
const SMALL_BODY = 64 * 1024

/** A room that is polled on this server. */
export interface PolledRoom {
  room: Room
  /** How many polls are under way. */
  polls: number
}

export interface PollerOptions {
  context: Context
  rooms: Rooms
  caller: Caller
  /** The same on every server, so that none sends the client its own edits. */
  source: number
  keepOpen: () => PolledRoom
  onEnd: () => void
}

/** One polling client on this server. Its session outlasts its requests, and is only a cache: any server can start another. */
export class Poller implements Client {
  readonly caller: Caller
  readonly presenceQuota: PresenceQuota = { bytes: 0 }
  readonly #context: Context
  readonly #session: Session
  readonly #backpressure: Backpressure
  readonly #keepOpen: () => PolledRoom
  readonly #onEnd: () => void
  readonly #open = new OpenRequests(() => this.#wake())
  readonly #waiting = new Set<() => void>()
  readonly #idleTimer = setTimeout(() => this.#requests === 0 && this.close(), IDLE_TIME).unref()
  #requests = 0
  #polls = 0
  #expectedUntil = 0
  #toldMayWrite: boolean
  #refusal: { error: unknown } | undefined
  #isAdmitted = false
  #isEnded = false

  constructor(room: string, grant: VisitorGrant, { context, rooms, caller, source, keepOpen, onEnd }: PollerOptions) {
    this.caller = caller
    this.#context = context
    this.#keepOpen = keepOpen
    this.#onEnd = onEnd
    this.#session = new Session(room, grant, this, { context, rooms, source })
    this.#backpressure = new Backpressure({ pause() {}, resume: () => this.#wake() }, context.maxUpdatesPerSecond)
    this.#toldMayWrite = this.#session.mayWrite
  }

  get isAway(): boolean {
    return this.#polls === 0 && Date.now() >= this.#expectedUntil
  }

  async answer(exchange: Exchange): Promise<Chunks> {
    const held = this.#open.add()
    let reply: Chunks = []
    this.#requests++
    try {
      const request = await this.#read(exchange, held)
      if (!this.#isAdmitted) await exchange.admit(request)
      this.#isAdmitted = true
      this.#checkOpen()
      reply = encodeReply(await this.#replyTo(request, held, exchange.left))
      return reply
    } finally {
      this.#open.charge(held, 'reply', byteLength(reply))
      exchange.whenClosed(() => this.#open.remove(held))
      this.#requests--
      if (!this.#isAdmitted && this.#requests === 0) this.close()
      if (!this.#isEnded) this.#idleTimer.refresh()
    }
  }

  /** A poll that is waiting is answered with what there is. */
  close(): void {
    this.#end()
    if (!this.#session.isClosed) this.#session.close()
  }

  refuse(error: unknown): void {
    this.#refusal ??= { error }
    if (!hasCode(error, 'token-expired')) return this.close()
    // Its presence stays until it has had time to come back with the next token.
    this.#end()
    setTimeout(() => this.close(), RETURN_TIME).unref()
  }

  // A poll fetches what it needs from the room, so these only have to wake it.
  send = (): void => this.#wake()
  askForEdits = this.send
  askForPresence = this.send
  onAccessChanged = this.send

  // It syncs through `Session.join`, and asks for a new token when one is refused.
  sendSync(): void {}
  async untilReceived(): Promise<void> {}
  onExpiring(): void {}

  async #read({ length, read, left }: Exchange, held: Held): Promise<SyncRequest> {
    if (length > SMALL_BODY) {
      const deadline = performance.now() + LONGEST_WAIT
      while (this.#open.isFull('body') || this.#backpressure.isFull) await this.#waitForEarlier(deadline, left)
    }
    this.#checkOpen()
    this.#open.charge(held, 'body', length)
    const body = await read()
    this.#open.charge(held, 'body', body.length)
    return decodeRequest(body)
  }

  #replyTo(request: SyncRequest, held: Held, left: AbortSignal): Promise<Reply> {
    const polled = this.#keepOpen()
    if (request.kind === 'poll') return this.#poll(polled, request, left)
    if (request.kind === 'sync') return this.#sync(polled.room, request, held, left)
    return this.#write(polled.room, request, left)
  }

  async #sync(room: Room, request: Sync, held: Held, left: AbortSignal): Promise<Reply> {
    const start = performance.now()
    while (this.#open.isFull('reply')) await this.#waitForEarlier(start + LONGEST_WAIT, left)
    this.#open.charge(held, 'reply', Infinity)
    const answer = await this.#counted(request.stateVector.length, left, () =>
      fromDocument(room, this.#session, request),
    )
    this.#checkAccess()
    this.#context.metrics.time('join', start)
    this.#expectedUntil = Date.now() + RETURN_TIME
    return { ...answer, isReadOnly: this.#tellReadOnly() }
  }

  async #poll(polled: PolledRoom, poll: Poll, left: AbortSignal): Promise<Reply> {
    const { room } = polled
    this.#polls++
    polled.polls++
    try {
      const deadline = performance.now() + Math.min(poll.wait, LONGEST_WAIT)
      if (polled.polls > CROWD) await sleep(Math.min(polled.polls * PAUSE_PER_POLL, LONGEST_PAUSE))
      const changes = await this.#untilChanged(room, poll, deadline, left)
      const answer = changes ?? { mustSync: true, cursor: withoutMark(room, poll.cursor) }
      return { ...answer, generation: poll.generation, isReadOnly: this.#tellReadOnly() }
    } finally {
      this.#polls--
      polled.polls--
      this.#expectedUntil = left.aborted ? 0 : Date.now() + RETURN_TIME
      if (left.aborted) room.presenceIfAny?.removeUnlessRenewed(this.#session, poll.self, RETURN_TIME)
    }
  }

  /** Gives nothing if the client has to sync. */
  async #untilChanged(
    room: Room,
    poll: Poll,
    deadline: number,
    left: AbortSignal,
  ): Promise<Partial<Reply> | undefined> {
    const session = this.#session
    let { cursor } = poll
    const updates: Chunks[] = []
    for (;;) {
      this.#checkAccess()
      if (session.mayWrite && isInDoubt(room, cursor)) return undefined
      const changes = fromJournal(room, session, cursor, poll.self)
      if (changes) {
        session.follow()
        const all = updates.concat(changes.updates)
        const hasNews = all.length > 0 || changes.presence !== undefined || session.mayWrite !== this.#toldMayWrite
        const isOver = this.#isEnded || left.aborted || performance.now() >= deadline
        if (hasNews || isOver) return { ...changes, updates: all }
        cursor = changes.cursor
        await this.#untilWoken(deadline, left)
      } else {
        const read = await this.#counted(0, left, () => fromLog(room, session, { ...poll, cursor }, this.#context.log))
        this.#checkAccess()
        if (!read) return undefined
        cursor = read.cursor
        updates.push(...read.updates)
      }
    }
  }

  async #write(room: Room, { kind, generation, update, presence }: Write, left: AbortSignal): Promise<Reply> {
    const session = this.#session
    if (update.length === 0) {
      if (presence.length > 0) session.setRoamingPresence(presence)
      return { generation, isReadOnly: !session.mayWrite }
    }
    const writing = this.#counted(update.length, left, async () => {
      const { document, appender } = room
      if (document.size === undefined || document.generation !== generation) await document.read()
      this.#checkAccess()
      if (document.generation !== generation) throw deleted()
      const before = appender.position
      const written = session.write(update, kind === 'answer', false)
      // A writer that has refused one update takes no more, so the client's next request needs another session.
      written.catch((error: unknown) => this.refuse(error))
      if (presence.length > 0) session.setRoamingPresence(presence)
      return { isDropped: !(await written), receipt: appender.position === before ? undefined : appender.position }
    })
    if (!(await finishesWithin(LONGEST_WAIT, writing, { keepsAlive: false })))
      throw new YrelayError('unavailable', 'The edit is still waiting for the log; send it again')
    return { ...(await writing), generation, isReadOnly: !session.mayWrite }
  }

  /** Does work that one client may have only so much of, as on a socket. */
  async #counted<T>(bytes: number, left: AbortSignal, work: () => Promise<T>): Promise<T> {
    const deadline = performance.now() + LONGEST_WAIT
    while (this.#backpressure.isPaused) await this.#waitForEarlier(deadline, left)
    this.#checkOpen()
    this.#backpressure.begin(bytes)
    try {
      return await work()
    } finally {
      this.#backpressure.end(bytes)
    }
  }

  #waitForEarlier(deadline: number, left: AbortSignal): Promise<void> {
    this.#checkOpen()
    if (left.aborted || performance.now() >= deadline)
      throw new YrelayError('unavailable', 'Earlier requests of this client are still being dealt with')
    return this.#untilWoken(deadline, left)
  }

  #untilWoken(deadline: number, left: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer)
        left.removeEventListener('abort', wake)
        this.#waiting.delete(wake)
        resolve()
      }
      const timer = setTimeout(wake, Math.ceil(deadline - performance.now()))
      left.addEventListener('abort', wake)
      this.#waiting.add(wake)
    })
  }

  #wake(): void {
    for (const wake of this.#waiting) wake()
  }

  #checkAccess(): void {
    if (this.#refusal) throw this.#refusal.error
  }

  #checkOpen(): void {
    this.#checkAccess()
    if (this.#isEnded) throw shuttingDown()
  }

  #tellReadOnly(): boolean {
    return !(this.#toldMayWrite = this.#session.mayWrite)
  }

  #end(): void {
    if (this.#isEnded) return
    this.#isEnded = true
    clearTimeout(this.#idleTimer)
    this.#backpressure.close()
    this.#onEnd()
    this.#wake()
  }
}
