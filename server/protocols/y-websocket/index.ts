import { ByteReader } from '../../../shared/bytes/reader.ts'
import { ByteWriter } from '../../../shared/bytes/writer.ts'
import { hasCode, refusalFor } from '../../../shared/errors.ts'
import { isDenial } from '../../auth/access.ts'
import type { Message } from '../../rooms/message.ts'
import type { RestOfFrame } from '../../websocket/receive-queue.ts'
import { frame, type Frame } from '../../websocket/frame.ts'
import type { Admission } from '../admission.ts'
import type { Protocol } from '../../websocket/connection.ts'
import { Channel } from '../channel.ts'
import { Confirmations } from './confirmations.ts'
import { PERMISSION_DENIED, skipOther } from './frames.ts'
import { AUTH, readYjsMessage, encodeYjsMessage, type Incoming } from '../yjs-messages.ts'

const NO_ADDRESS = ''
/** Version 1.5 backs off, to this, only when an upgrade is refused. */
const LONGEST_BACK_OFF = 2500

/** One room for each socket, named by the URL. */
export class YWebsocket extends Channel implements Protocol {
  readonly #confirmations = new Confirmations(this)

  constructor(admission: Admission, protocol: 'y-websocket' | 'y-sweet' = 'y-websocket') {
    super(admission, admission.room, protocol)
    admission.connection.caller = this.caller
    const { grant, nameError } = admission
    if (nameError) this.refuse(nameError)
    else if (grant) this.admit(grant)
    else admission.connection.outlast(this.admitWith(undefined))
  }

  read(bytes: Uint8Array): RestOfFrame | undefined {
    const reader = new ByteReader(bytes, 'message')
    return this.#readOne(reader) ? this.#readRest(reader) : undefined
  }

  override receive(message: Incoming): void {
    this.#confirmations.onReceived(message)
    super.receive(message)
  }

  override send(messages: readonly Message[]): void {
    super.send(this.#confirmations.along(messages))
  }

  override sendSync(message: Message): void {
    if (message.type === 'step1') this.#confirmations.onAsked(message)
    super.sendSync(message)
  }

  override end(): void {
    super.end()
    this.#confirmations.stop()
  }

  refuse(error: unknown): void {
    const { connection } = this.admission
    // The client prints this, which it does not do with a close reason.
    if (isDenial(error)) {
      connection.write(frame(new ByteWriter().uint(AUTH).uint(PERMISSION_DENIED).string(error.message).toChunks()))
    }
    const concernsPath =
      !this.session || (!this.isSynced && (hasCode(error, 'deleted') || hasCode(error, 'unavailable')))
    if (!concernsPath || !this.admission.isPathUnjudged) return connection.refuse(error)
    // As after a refused upgrade, the client is to go on trying, slowly. A code of 44xx would stop it.
    const { closeCode } = refusalFor(error)
    const code = Math.floor(closeCode / 100) === 44 ? closeCode + 100 : closeCode
    connection.refuse(error, { code, shortestLife: LONGEST_BACK_OFF })
  }

  protected frame(message: Message): Frame {
    return message.encodedFor(NO_ADDRESS, encode)
  }

  // Told that it is gone, this client speaks up by itself.
  askForPresence(): void {}

  // The protocol has no word for these.
  onAccessChanged(): void {}
  onExpiring(): void {}

  protected acknowledge(isKept: boolean, _isAnswer: boolean, update: Uint8Array): void {
    if (isKept && !this.isEnded) this.#confirmations.onLogged(update)
  }

  /** Apps add types of their own, which a server is expected to ignore. Says whether the frame can be read on. */
  protected readOther(type: number, reader: ByteReader): boolean {
    return skipOther(type, reader)
  }

  *#readRest(reader: ByteReader): RestOfFrame {
    while (this.#readOne(reader, { countsEveryType: true })) yield
  }

  /** Returns true if the frame has more. */
  #readOne(reader: ByteReader, options?: { countsEveryType: true }): boolean {
    const type = reader.uint()
    const message = readYjsMessage(type, reader)
    if (options && (!message || message.type === 'presence')) this.admission.connection.backpressure.count()
    if (message) this.receive(message)
    else if (!this.readOther(type, reader)) return false
    return reader.remaining > 0
  }
}

function encode({ type, body }: Message): Frame {
  // The protocol has no stateless messages.
  return type === 'stateless' ? [] : frame(encodeYjsMessage(new ByteWriter(), type, body))
}
