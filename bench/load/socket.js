import { once } from 'node:events'
import { WebSocket } from 'ws'
import { ByteReader } from '../../dist/shared/bytes/reader.js'
import { ByteWriter } from '../../dist/shared/bytes/writer.js'

const [SYNC, AWARENESS, AUTH] = [0, 1, 2]
const [STEP_1, STEP_2, UPDATE] = [0, 1, 2]
const DENIED = 1
const NO_STATE = Uint8Array.of(0)
const EMPTY_UPDATE = Uint8Array.of(0, 0)

/** A client that speaks y-websocket's or Hocuspocus's protocol, and builds no Y.Doc. */
export class LightSocket {
  bytesReceived = 0
  /** Called with each update, those of the sync included. */
  onUpdate
  onPresence
  #socket
  #address
  /** To the server's step 1. */
  #answer
  #isClosing = false
  #onSynced

  /** Resolves once it is synced. If it is closed by anything but `close`, `onLost` is called. */
  static async join(
    { url, protocol, token },
    room,
    { stateVector = NO_STATE, answer = EMPTY_UPDATE, onUpdate = () => {}, onLost },
  ) {
    const client = new LightSocket()
    const isHocuspocus = protocol === 'hocuspocus'
    const query = token ? `?token=${token}` : ''
    const socket = new WebSocket(isHocuspocus ? url : `${url}/${encodeURIComponent(room)}${query}`, { maxPayload: 0 })
    client.onUpdate = onUpdate
    client.#socket = socket
    client.#answer = answer
    client.#address = isHocuspocus ? room : undefined

    await new Promise((resolve, reject) => {
      client.#onSynced = resolve
      const lose = (error) => {
        reject(error)
        if (!client.#isClosing) onLost(error)
      }
      socket.on('error', lose)
      socket.on('close', (code, reason) => lose(new Error(`A socket in ${room} was closed: ${code} ${reason}`)))
      socket.on('message', (message) => client.#receive(message, lose))
      socket.on('open', () => {
        if (isHocuspocus)
          socket.send(
            client
              .#begin(AUTH)
              .uint(0)
              .string(token ?? '')
              .toBytes(),
          )
        client.#sendSync(STEP_1, stateVector)
      })
    })
    return client
  }

  sendUpdate(update) {
    this.#sendSync(UPDATE, update)
  }

  sendPresence(entries) {
    this.#socket.send(this.#begin(AWARENESS).buffer([entries]).toBytes())
  }

  async close() {
    this.#isClosing = true
    if (this.#socket.readyState === WebSocket.CLOSED) return
    this.#socket.terminate()
    await once(this.#socket, 'close')
  }

  #receive(message, lose) {
    this.bytesReceived += message.length
    const reader = new ByteReader(message, 'message')
    if (this.#address !== undefined) reader.buffer()
    const type = reader.uint()
    if (type === AUTH && reader.uint() === DENIED) return lose(new Error(`Access was denied: ${reader.string()}`))
    if (type === AWARENESS) return this.onPresence?.(reader.buffer())
    if (type !== SYNC) return
    const step = reader.uint()
    if (step === STEP_1) return this.#sendSync(STEP_2, this.#answer)
    this.onUpdate(reader.buffer())
    if (step === STEP_2) this.#onSynced()
  }

  #sendSync(step, body) {
    this.#socket.send(this.#begin(SYNC).uint(step).buffer([body]).toBytes())
  }

  #begin(type) {
    const writer = new ByteWriter()
    return (this.#address === undefined ? writer : writer.string(this.#address)).uint(type)
  }
}
