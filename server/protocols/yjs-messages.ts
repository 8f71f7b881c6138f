import type { ByteReader } from '../../shared/bytes/reader.ts'
import { byteLength, type ByteWriter, type Chunks } from '../../shared/bytes/writer.ts'
import type { MessageType } from '../rooms/message.ts'

// What y-websocket and Hocuspocus both took from y-protocols.

export const SYNC = 0
export const AWARENESS = 1
export const AUTH = 2
export const QUERY_AWARENESS = 3

const SYNC_STEPS = ['step1', 'step2', 'update'] as const

export interface Incoming {
  type: MessageType | 'query-presence'
  body: Uint8Array
}

const NOTHING = new Uint8Array()

/** Reads the rest of a message of this type. Gives nothing, and reads nothing, if it is not one of y-protocols'. */
export function readYjsMessage(type: number, reader: ByteReader): Incoming | undefined {
  if (type === SYNC) {
    return { type: SYNC_STEPS[reader.uint()] ?? reader.fail('unknown step of a sync'), body: reader.buffer() }
  }
  if (type === AWARENESS) return { type: 'presence', body: reader.buffer() }
  return type === QUERY_AWARENESS ? { type: 'query-presence', body: NOTHING } : undefined
}

/** Only its head is new: the body stays the chunks that it was. */
export function encodeYjsMessage(writer: ByteWriter, type: Exclude<MessageType, 'stateless'>, body: Chunks): Chunks {
  if (type === 'presence') writer.uint(AWARENESS)
  else writer.uint(SYNC).uint(SYNC_STEPS.indexOf(type))
  return writer.uint(byteLength(body)).toChunks().concat(body)
}
