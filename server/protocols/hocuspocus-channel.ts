import { ByteWriter, join } from '../../shared/bytes/writer.ts'
import { YrelayError, type ErrorCode } from '../../shared/errors.ts'
import type { Message } from '../rooms/message.ts'
import { frame, type Frame } from '../sockets/frame.ts'
import type { Line } from '../sockets/line.ts'
import { TOKEN_TIME } from '../sockets/probation.ts'
import { reportRefusal } from '../report.ts'
import { Acks } from './acks.ts'
import { Channel } from './channel.ts'
import { AUTH, QUERY_AWARENESS, writeYjsMessage, type Incoming } from './yjs-messages.ts'

export const STATELESS = 5
export const CLOSE = 7
const SYNC_STATUS = 8

const Auth = { sendToken: 0, denied: 1, authenticated: 2 } as const

/** Anything else closes the whole socket, since only that makes a provider sync again. */
const CONCERNS_ONE_ROOM: ErrorCode[] = ['invalid-name', 'unauthorized', 'forbidden', 'too-large', 'deleted']

/** One address on a Hocuspocus socket: a room's name, perhaps followed by NUL and a session ID. */
export class HocuspocusChannel extends Channel {
  readonly #address: string
  readonly #acks = new Acks((isKept) => this.#sendStatus(isKept))
  /** Messages can come before their token. The sync that follows it makes up for any that are dropped. */
  #tokenTimer: NodeJS.Timeout | undefined = setTimeout(() => this.end(), TOKEN_TIME)
  #ack: Frame | undefined
  #isVersion4 = false

  constructor(line: Line, address: string) {
    super(line, address.split('\0', 1)[0]!)
    this.#address = address
  }

  authenticate(token: string | undefined, { namesItsVersion }: { namesItsVersion: boolean }): void {
    this.#isVersion4 = namesItsVersion
    this.#stopWaitingForToken()
    this.admitWith(token)
  }

  override receive(message: Incoming): void {
    if (this.isEnded) return
    if (message.type === 'update') this.#acks.onUpdate(message.body)
    if (message.type === 'step1') {
      this.#acks.onStep1(message.body)
      // A token always comes before step 1. Version 2 sends no auth message if it has none.
      if (this.#tokenTimer) this.authenticate(undefined, { namesItsVersion: false })
    }
    super.receive(message)
  }

  override send(message: Message): void {
    super.send(message)
    if (message.type === 'step2') this.#acks.onSynced()
  }

  override askForEdits(step1: Message): void {
    this.#acks.onAsked()
    super.askForEdits(step1)
  }

  override end(): void {
    this.#stopWaitingForToken()
    super.end()
  }

  refuse(error: unknown): void {
    if (this.isEnded) return
    if (!(error instanceof YrelayError && CONCERNS_ONE_ROOM.includes(error.code))) return this.line.socket.refuse(error)
    reportRefusal(this.line.context, error)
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
    return message.frameFor(this.#address, encode)
  }

  protected acknowledge(isKept: boolean, isAnswer: boolean): void {
    this.#acks.onWritten(isKept, isAnswer)
  }

  #sendStatus(isKept: boolean): void {
    if (!isKept) return this.#write(this.#begin(SYNC_STATUS).uint(0))
    // A copy, since a small buffer that is kept would hold on to Node's whole pool.
    this.#ack ??= frame(this.#begin(SYNC_STATUS).uint(1).toChunks()).map((chunks) => [new Uint8Array(join(chunks))])
    if (!this.isEnded) this.line.socket.write(this.#ack)
  }

  #begin(type: number): ByteWriter {
    return new ByteWriter().string(this.#address).uint(type)
  }

  #write(writer: ByteWriter): void {
    if (!this.isEnded) this.line.socket.write(frame(writer.toChunks()))
  }

  #stopWaitingForToken(): void {
    clearTimeout(this.#tokenTimer)
    this.#tokenTimer = undefined
  }
}

function encode(message: Message, address: string): Frame {
  const writer = new ByteWriter().string(address)
  if (message.type === 'stateless') writer.uint(STATELESS).buffer(message.body)
  else writeYjsMessage(writer, message.type, message.body)
  return frame(writer.toChunks())
}
