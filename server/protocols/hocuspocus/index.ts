import { ByteReader } from '../../../shared/bytes/reader.ts'
import { YrelayError } from '../../../shared/errors.ts'
import { frame } from '../../websocket/frame.ts'
import type { Admission } from '../admission.ts'
import type { Protocol } from '../../websocket/connection.ts'
import { CLOSE, HocuspocusChannel, STATELESS } from './channel.ts'
import { ConnectionHistory } from './connection-history.ts'
import { AUTH, readYjsMessage, type Incoming } from '../yjs-messages.ts'

const MOST_ROOMS = 1000
/** A room's name, and space for a session ID. */
const LONGEST_ADDRESS = 1024

const TOKEN = 0
const PING = 9
const PONG = 10

/** Many rooms on one socket. Each message starts with an address, and each address has its own token. */
export class Hocuspocus implements Protocol {
  readonly #admission: Admission
  readonly #history: ConnectionHistory
  readonly #channels = new Map<string, HocuspocusChannel>()

  constructor(admission: Admission) {
    this.#admission = admission
    // The socket's path is no room.
    Object.assign(admission.connection.caller, { room: undefined, protocol: 'hocuspocus' })
    this.#history = new ConnectionHistory(admission.connection)
  }

  read(bytes: Uint8Array): undefined {
    if (bytes.length === 1 && bytes[0] === PING)
      return void this.#admission.connection.write(frame([Uint8Array.of(PONG)]))
    if (bytes.length === 1 && bytes[0] === PONG) return

    const reader = new ByteReader(bytes, 'message, of neither y-websocket nor Hocuspocus')
    const address = reader.string()
    if (address.length > LONGEST_ADDRESS) throw new YrelayError('invalid-name', 'The room name is too long')
    const type = reader.uint()
    if (type === AUTH) return void this.#authenticate(address, reader)
    if (type === CLOSE) return void this.#close(address)

    const message =
      type === STATELESS ? { type: 'stateless' as const, body: reader.buffer() } : readYjsMessage(type, reader)
    if (!message) return reader.fail(`unknown type ${type}`)
    // This protocol has one message in a frame. A second would otherwise be lost without a word.
    if (type !== STATELESS) reader.expectEnd()
    // Version 2 sends presence after its CLOSE. That opens nothing, and a handshake brings its own.
    const isClosed = this.#history.hasClosedAny && (this.#channels.get(address)?.isEnded ?? true)
    if (isClosed && message.type === 'presence') return
    this.#channelFor(address, message).receive(message)
  }

  /** The provider's watchdog is the socket's, so one message feeds it. */
  keepAlive(): void {
    for (const channel of this.#channels.values()) if (channel.isOpen) return channel.keepAlive()
  }

  end(): void {
    for (const channel of this.#channels.values()) channel.end()
    this.#channels.clear()
  }

  #authenticate(address: string, reader: ByteReader): void {
    if (reader.uint() !== TOKEN) reader.fail('unknown kind of auth message')
    const token = reader.string()
    const known = this.#channels.get(address)
    const channel = known && !known.isEnded ? known : this.#open(address)
    channel.authenticate({ token: token || undefined, namesItsVersion: reader.remaining > 0, isImplied: false })
  }

  #channelFor(address: string, message: Incoming): HocuspocusChannel {
    const known = this.#channels.get(address)
    if (known?.isEnded && known.mayOutliveClose && message.type === 'update') {
      known.redial('A document that was closed is still in use')
      return known
    }
    const credentials = message.type === 'step1' ? known?.successorsCredentials : undefined
    if (!credentials) return known?.takes(message) ? known : this.#open(address)
    this.#history.hasClosedAny = true
    known?.end()
    const channel = this.#open(address)
    channel.authenticate(credentials)
    return channel
  }

  #open(address: string): HocuspocusChannel {
    const channel = new HocuspocusChannel(this.#admission, address, this.#history)
    if (this.#channels.size >= MOST_ROOMS) {
      for (const [other, { isEnded }] of this.#channels) if (isEnded) this.#channels.delete(other)
    }
    if (this.#channels.size < MOST_ROOMS) this.#channels.set(address, channel)
    else channel.refuse(new YrelayError('too-large', `A socket may open at most ${MOST_ROOMS} documents`))
    return channel
  }

  #close(address: string): void {
    this.#history.hasClosedAny = true
    const channel = this.#channels.get(address)
    channel?.close()
    if (channel?.isEnded && !channel.mayOutliveClose) this.#channels.delete(address)
  }
}
