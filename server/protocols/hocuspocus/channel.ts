import { ByteWriter, join } from '../../../shared/bytes/writer.ts'
import { reportDrop } from '../../../shared/drops.ts'
import { YrelayError, type ErrorCode } from '../../../shared/errors.ts'
import type { Message } from '../../rooms/message.ts'
import { frame, type Frame } from '../../websocket/frame.ts'
import type { Admission } from '../admission.ts'
import { TOKEN_TIME } from '../../websocket/auth-deadline.ts'
import { reportRefusal } from '../../report.ts'
import { Acks } from './acks.ts'
import { Attachment, type Attached, type Credentials } from './attachment.ts'
import { Channel } from '../channel.ts'
import type { ConnectionHistory } from './connection-history.ts'
import { AUTH, QUERY_AWARENESS, encodeYjsMessage, type Incoming } from '../yjs-messages.ts'

export const STATELESS = 5
export const CLOSE = 7
const SYNC_STATUS = 8

const Auth = { sendToken: 0, denied: 1, authenticated: 2 } as const

/** Anything else closes the whole socket, since only that makes a provider sync again. */
const CONCERNS_ONE_ROOM: ErrorCode[] = ['invalid-name', 'unauthorized', 'forbidden', 'too-large', 'deleted']

/** One address on a Hocuspocus socket: a room's name, perhaps followed by NUL and a session ID. */
export class HocuspocusChannel extends Channel implements Attached {
  readonly #address: string
  readonly #history: ConnectionHistory
  readonly #attachment: Attachment
  readonly #acks = new Acks((isKept) => this.#sendStatus(isKept))
  /** Messages can come before their token. The sync that follows it makes up for any that are dropped. */
  #tokenTimer: NodeJS.Timeout | undefined = setTimeout(() => this.#giveUpOnToken(), TOKEN_TIME)
  #answeredWithoutToken = false
  #admitting: Promise<void> | undefined
  #ack: Frame | undefined
  #isVersion4 = false
  #isRefused = false
  #sendsNoToken = false
  #wasTakenOver = false

  constructor(admission: Admission, address: string, history: ConnectionHistory) {
    super(admission, address.split('\0', 1)[0]!, 'hocuspocus')
    this.#address = address
    this.#history = history
    this.#attachment = new Attachment(this, history)
    if (history.hasClosedAny || history.hasRefusedAny) this.#acks.expectRepeats()
  }

  /** If a step 1 now is a new provider's, what its own channel is to be opened with. */
  get successorsCredentials(): Credentials | undefined {
    return !this.#isRefused && this.#attachment.wouldStartOver ? this.#attachment.credentials : undefined
  }

  /** If a second provider took over the address, the first one's CLOSE leaves it in place, but deaf. */
  get mayOutliveClose(): boolean {
    return this.#wasTakenOver && !this.#isRefused
  }

  protected override get wantsEcho(): boolean {
    return this.#attachment.mayGetOthersUpdates
  }

  /** A refused channel takes what its provider goes on sending, but not the step 1 with which version 2 starts over. */
  takes({ type }: Incoming): boolean {
    if (!this.isEnded) return true
    return this.#isRefused && (type !== 'step1' || this.#isVersion4 || this.#attachment.followsToken)
  }

  authenticate(credentials: Credentials): void {
    this.#isVersion4 = credentials.namesItsVersion
    this.#stopWaitingForToken()
    this.#sendsNoToken = credentials.isImplied
    this.#attachment.onToken(credentials)
    if (this.isEnded) return
    this.#admitting = this.admitWith(credentials.token).then(() => {
      if (this.isOpen) this.#attachment.onAdmitted()
    })
  }

  override receive(message: Incoming): void {
    const { type, body } = message
    if (type === 'step1') this.#onStep1(body)
    if (this.isEnded) return
    if (this.#tokenTimer) {
      this.#answeredWithoutToken ||= type === 'step2'
      if (!this.admission.connection.backpressure.hasRoomFor(body.length)) return this.#reportDrops(1)
    }
    if (type === 'update') this.#acks.onUpdate(body)
    if (type === 'step2') {
      this.#acks.onAnswer()
      if (this.#attachment.onAnswer()) this.#write(this.#begin(QUERY_AWARENESS))
    }
    super.receive(message)
  }

  /** Ends the channel, unless the CLOSE may be an old one. Its presence goes either way, and is asked for again. */
  close(): void {
    if (this.isEnded) return
    this.#acks.expectRepeats()
    this.removePresence()
    this.#attachment.onClose({ followsUpdates: this.#acks.hasCountedUpdates })
  }

  redial(reason: string): void {
    this.admission.connection.refuse(new YrelayError('unavailable', `${reason}; reconnect to sync it`), {
      caller: this.caller,
    })
  }

  override sendSync(message: Message): void {
    super.sendSync(message)
    if (this.isEnded) return
    if (message.type === 'step1') this.#attachment.onAsked()
    if (message.type !== 'step2') return
    this.#attachment.onSynced()
    this.#acks.onSynced()
  }

  override askForEdits(step1: Message): void {
    this.#acks.onAsked()
    super.askForEdits(step1)
  }

  override end(): void {
    this.#stopWaitingForToken()
    this.#attachment.stop()
    super.end()
  }

  refuse(error: unknown): void {
    if (this.isEnded) return
    if (!(error instanceof YrelayError && CONCERNS_ONE_ROOM.includes(error.code)))
      return this.admission.connection.refuse(error, { caller: this.caller })
    reportRefusal(this.admission.context, error, this.caller)
    this.#isRefused = this.#history.hasRefusedAny = true
    // Apps compare the reason with Hocuspocus's own.
    const reason = error.code === 'unauthorized' || error.code === 'forbidden' ? 'permission-denied' : error.message
    this.#write(this.#begin(AUTH).uint(Auth.denied).string(reason))
    // Version 2 throws on this, and cannot be told from version 3.
    if (this.isOpen && this.#isVersion4) this.#write(this.#begin(CLOSE).string(reason))
    this.end()
  }

  onAccessChanged(): void {
    const scope = this.session?.mayWrite ? 'read-write' : 'readonly'
    this.#write(this.#begin(AUTH).uint(Auth.authenticated).string(scope))
  }

  /** Told that it is gone, version 4 advances its clock but, unlike the others, keeps that to itself. */
  askForPresence(): void {
    if (this.#isVersion4) this.#write(this.#begin(QUERY_AWARENESS))
  }

  onExpiring(): void {
    this.#write(this.#begin(AUTH).uint(Auth.sendToken))
  }

  protected frame(message: Message): Frame {
    return message.encodedFor(this.#address, encode)
  }

  protected acknowledge(isKept: boolean, isAnswer: boolean): void {
    this.#acks.onWritten(isKept, isAnswer)
  }

  #onStep1(stateVector: Uint8Array): void {
    // A token always comes before step 1. Version 2 sends no auth message if it has none.
    if (this.#tokenTimer) this.authenticate({ token: undefined, namesItsVersion: false, isImplied: true })
    const { hasBegun, followsToken } = this.#attachment
    // Version 2 leaves without CLOSE, and when it comes back waits to be told its access again.
    if (hasBegun && followsToken && !this.#isVersion4) void this.#admitting?.then(() => this.onAccessChanged())
    this.#wasTakenOver ||= hasBegun && !this.#isVersion4 && (followsToken || this.#sendsNoToken)
    this.#attachment.onStep1()
    if (!this.isEnded) this.#acks.onStep1(stateVector)
  }

  #giveUpOnToken(): void {
    // It was taken for closed, yet answers. It will send no token, since it believes that it is connected.
    if (this.#answeredWithoutToken) return this.redial('A document that was closed is still in use')
    if (this.waitingCount > 0) this.#reportDrops(this.waitingCount)
    this.end()
  }

  #reportDrops(count: number): void {
    reportDrop(this.admission.context, this.room, 'before-token', count)
  }

  #sendStatus(isKept: boolean): void {
    if (!isKept) return this.#write(this.#begin(SYNC_STATUS).uint(0))
    // A copy, since a small buffer that is kept would hold on to Node's whole pool.
    this.#ack ??= frame(this.#begin(SYNC_STATUS).uint(1).toChunks()).map((chunks) => [new Uint8Array(join(chunks))])
    if (!this.isEnded) this.admission.connection.write(this.#ack)
  }

  #begin(type: number): ByteWriter {
    return new ByteWriter().string(this.#address).uint(type)
  }

  #write(writer: ByteWriter): void {
    if (!this.isEnded) this.admission.connection.write(frame(writer.toChunks()))
  }

  #stopWaitingForToken(): void {
    clearTimeout(this.#tokenTimer)
    this.#tokenTimer = undefined
  }
}

function encode(message: Message, address: string): Frame {
  const writer = new ByteWriter().string(address)
  if (message.type !== 'stateless') return frame(encodeYjsMessage(writer, message.type, message.body))
  return frame(writer.uint(STATELESS).buffer(message.body).toChunks())
}
