import { reportDrop } from '../../shared/drops.ts'
import { hasCode } from '../../shared/errors.ts'
import { nameProblem } from '../../shared/names.ts'
import { NO_SPAN, type Span } from '../../shared/tracing/tracer.ts'
import type { VisitorGrant } from '../auth/access.ts'
import { attributesOf, type Caller } from '../caller.ts'
import type { PresenceQuota } from '../rooms/member.ts'
import { Message } from '../rooms/message.ts'
import { Session, type Client } from '../rooms/session.ts'
import type { Frame } from '../websocket/frame.ts'
import type { Admission } from './admission.ts'
import { reportRefusal } from '../report.ts'
import type { Incoming } from './yjs-messages.ts'

/** Presence that names nobody. */
const KEEP_ALIVE = new Message('presence', [Uint8Array.of(0)])

/** Of more messages than this, each is written by itself, so that a slow reader is noticed in between. */
const MOST_IN_ONE_WRITE = 8

/**
 * One room on one connection. It holds messages back until there is a grant, then feeds them to a session.
 * A protocol reads frames, as a connection's `Protocol`, and has a subclass of this for each room that it opens.
 */
export abstract class Channel implements Client {
  readonly caller: Caller
  protected readonly admission: Admission
  protected readonly room: string
  protected session: Session | undefined
  /** Whether the client has been sent its first step 2. */
  protected isSynced = false
  #waiting: Incoming[] = []
  /** From the token, unless the upgrade has judged that, until the first sync has been sent. */
  #joinSpan: Span | undefined
  #attempts = 0
  #isEnded = false

  constructor(admission: Admission, room: string, protocol: Caller['protocol']) {
    this.admission = admission
    this.room = room
    this.caller = { ...admission.connection.caller, room: nameProblem(room) ? undefined : room, protocol }
  }

  abstract refuse(error: unknown): void
  abstract onAccessChanged(): void
  abstract askForPresence(): void
  abstract onExpiring(): void
  protected abstract frame(message: Message): Frame
  protected abstract acknowledge(isKept: boolean, isAnswer: boolean, update: Uint8Array): void

  get isOpen(): boolean {
    return this.session !== undefined && !this.#isEnded
  }

  get isEnded(): boolean {
    return this.#isEnded
  }

  get presenceQuota(): PresenceQuota {
    return this.admission.presenceQuota
  }

  /** Whether the client is to be sent its own updates too. */
  protected get wantsEcho(): boolean {
    return false
  }

  /** Resolves once the token has been judged. */
  admitWith(token: string | undefined): Promise<void> {
    return this.#counted(token?.length ?? 0, async () => {
      const attempt = ++this.#attempts
      try {
        const cost = this.session ? 'nothing' : 'use'
        const grant = await this.#inJoin(() => this.admission.grantFor(this.room, this.caller, cost, token))
        if (attempt === this.#attempts) this.admit(grant)
      } catch (error) {
        this.caller.user ??= this.session?.user
        // Those who are connected keep what they have during an outage, until their old token ends.
        if (this.session && hasCode(error, 'unavailable')) reportRefusal(this.admission.context, error, this.caller)
        else if (attempt === this.#attempts) throw error
      }
    })
  }

  /** Opens the session, or lets it go on under a new grant. */
  admit(grant: VisitorGrant): void {
    if (this.#isEnded) return
    this.caller.user = grant.user
    if (this.session) return this.session.renew(grant)
    this.session = new Session(this.room, grant, this, this.admission)
    this.onAccessChanged()
    for (const message of this.#takeWaiting()) this.#dispatch(this.session, message)
  }

  receive(message: Incoming): void {
    if (this.session) return this.#dispatch(this.session, message)
    if (this.#isEnded) return
    this.admission.connection.backpressure.begin(message.body.length)
    this.#waiting.push(message)
  }

  send(messages: readonly Message[]): void {
    if (this.#isEnded) return
    const { connection, context } = this.admission
    if (messages.length > MOST_IN_ONE_WRITE) return messages.forEach((message) => this.send([message]))
    let frames: Frame = []
    for (const message of messages) {
      if (message.type === 'presence' && connection.isFarBehind) reportDrop(context, this.room, 'slow-reader')
      else frames = frames.length === 0 ? this.frame(message) : frames.concat(this.frame(message))
    }
    connection.write(frames)
  }

  sendSync(message: Message): void {
    if (this.#isEnded) return
    this.admission.connection.write(this.frame(message), !this.isSynced)
    this.isSynced ||= message.type === 'step2'
  }

  askForEdits(step1: Message): void {
    this.sendSync(step1)
  }

  untilReceived(): Promise<void> {
    return this.admission.connection.untilReceived()
  }

  keepAlive(): void {
    this.send([KEEP_ALIVE])
  }

  /** Also that which still waits for a grant. */
  protected removePresence(): void {
    this.session?.removePresence()
    for (const { type, body } of this.#waiting)
      if (type === 'presence') this.admission.connection.backpressure.end(body.length)
    this.#waiting = this.#waiting.filter(({ type }) => type !== 'presence')
  }

  /** How many messages wait for a grant. */
  protected get waitingCount(): number {
    return this.#waiting.length
  }

  end(): void {
    if (this.#isEnded) return
    this.#isEnded = true
    this.#endJoin()
    this.#takeWaiting()
    this.session?.close()
  }

  #dispatch(session: Session, { type, body }: Incoming): void {
    if (this.#isEnded) return
    if (type === 'update' || type === 'step2') return this.#write(session, body, type === 'step2')
    if (type === 'presence') return this.#setPresence(session, body)
    if (type === 'step1') return void this.#counted(body.length, () => this.#sync(session, body), true)
    void this.#counted(body.length, () =>
      type === 'stateless' ? session.receiveStateless(body) : session.sendPresence(),
    )
  }

  async #sync(session: Session, stateVector: Uint8Array): Promise<void> {
    await this.#inJoin(() => session.sync(stateVector))
    this.#endJoin()
  }

  async #inJoin<T>(work: () => Promise<T>): Promise<T> {
    const span = (this.#joinSpan ??= this.admission.span.startChild('join'))
    try {
      return await span.run(work)
    } catch (error) {
      span.fail(error)
      throw error
    }
  }

  #endJoin(): void {
    this.#joinSpan?.end(attributesOf(this.caller))
    this.#joinSpan = NO_SPAN
  }

  #write(session: Session, update: Uint8Array, isAnswer: boolean): void {
    const { backpressure } = this.admission.connection
    backpressure.begin(update.length)
    session.write(update, isAnswer, this.wantsEcho).then(
      (isKept) => {
        this.acknowledge(isKept, isAnswer, update)
        backpressure.end(update.length)
      },
      (error: unknown) => {
        this.refuse(error)
        backpressure.end(update.length)
      },
    )
  }

  /** Not counted towards the socket's rate: in a crowd, nearly all of it is echoes of what the server sent. */
  #setPresence(session: Session, entries: Uint8Array): void {
    try {
      session.setPresence(entries)
    } catch (error) {
      this.refuse(error)
    }
  }

  /** Does work that the socket may have only so much of. */
  async #counted(bytes: number, work: () => Promise<void> | void, isSync = false): Promise<void> {
    const { backpressure } = this.admission.connection
    backpressure.begin(bytes, isSync)
    try {
      await work()
    } catch (error) {
      this.refuse(error)
    }
    backpressure.end(bytes, isSync)
  }

  #takeWaiting(): Incoming[] {
    const waiting = this.#waiting.splice(0)
    for (const { body } of waiting) this.admission.connection.backpressure.end(body.length)
    return waiting
  }
}
