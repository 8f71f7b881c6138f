import type { ByteReader } from '../../../shared/bytes/reader.ts'
import { ByteWriter } from '../../../shared/bytes/writer.ts'
import type { Message } from '../../rooms/message.ts'
import { frame } from '../../websocket/frame.ts'
import { YWebsocket } from '../y-websocket/index.ts'
import type { Incoming } from '../yjs-messages.ts'

const SYNC_STATUS = 102
/** The client gives up on a socket that stays silent for 3 s after it has asked. */
const LONGEST_SILENCE = 1000

/**
 * y-websocket's protocol, and one more message. The client sends its count of local edits after each, and as a heartbeat.
 * It takes the echo of that count to mean that they are all saved, so only the latest count matters.
 */
export class YSweet extends YWebsocket {
  #version: number | undefined
  #writesUnderWay = 0
  /** Edits that were made offline are counted before they are sent, which is in the answer to our step 1. */
  #hasAnswered = false
  #hasDroppedEdits = false
  #silenceTimer: NodeJS.Timeout | undefined

  override receive(message: Incoming): void {
    if (message.type === 'update' || message.type === 'step2') this.#writesUnderWay++
    if (message.type === 'step2') {
      this.#hasAnswered = true
      // It repeats all that the server lacks.
      this.#hasDroppedEdits = false
    }
    super.receive(message)
  }

  override sendSync(message: Message): void {
    super.sendSync(message)
    this.#echoIfSaved()
  }

  override end(): void {
    super.end()
    clearTimeout(this.#silenceTimer)
  }

  protected override readOther(type: number, reader: ByteReader): boolean {
    if (type !== SYNC_STATUS) return super.readOther(type, reader)
    const length = reader.count()
    const end = reader.offset + length
    this.#version = reader.uint()
    if (reader.offset !== end) reader.fail('a sync status is not one number')
    // One that follows an edit does not count towards the socket's rate, since the edit did.
    if (this.#writesUnderWay === 0) this.admission.connection.backpressure.count()
    this.#silenceTimer ??= setTimeout(() => {
      this.#silenceTimer = undefined
      this.keepAlive()
    }, LONGEST_SILENCE)
    this.#echoIfSaved()
    return true
  }

  protected override acknowledge(isKept: boolean): void {
    this.#writesUnderWay--
    this.#hasDroppedEdits ||= !isKept
    this.#echoIfSaved()
  }

  #echoIfSaved(): void {
    const isSaved = this.#hasAnswered && this.#writesUnderWay === 0 && !this.#hasDroppedEdits
    // The first echo starts the client's watchdog, which a large step 2 on a slow link would not outlast.
    if (this.#version === undefined || !isSaved || !this.isSynced) return
    const body = new ByteWriter().uint(this.#version).toChunks()
    this.admission.connection.write(frame(new ByteWriter().uint(SYNC_STATUS).buffer(body).toChunks()))
    clearTimeout(this.#silenceTimer)
    this.#version = this.#silenceTimer = undefined
  }
}
