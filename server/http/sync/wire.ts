import { ByteReader } from '../../../shared/bytes/reader.ts'
import { ByteWriter, type Chunks } from '../../../shared/bytes/writer.ts'
import { isPosition, type Position } from '../../../shared/log/position.ts'
import { decodeCursor, encodeCursor, type Cursor } from './cursor.ts'

// The layout is described in docs/http-fallback.md.

const MAGIC = Buffer.from('YRS')
const VERSION = 1
const KINDS = ['sync', 'poll', 'update', 'answer'] as const
const [READ_ONLY, MUST_SYNC, DROPPED] = [1, 2, 4]
const NOTHING = new Uint8Array()

export interface Sync {
  kind: 'sync'
  /** Of the document that the client knows, or 0. */
  generation: number
  cursor: Cursor
  stateVector: Uint8Array
}

export interface Poll {
  kind: 'poll'
  generation: number
  cursor: Cursor
  /** From the answer to the client's last write. */
  receipt: Position | undefined
  wait: number
  /** The client's ID in presence. */
  self: number
}

export interface Write {
  /** An answer is what the client has beyond the state vector of a sync. */
  kind: 'update' | 'answer'
  generation: number
  /** Either may be empty. */
  update: Uint8Array
  presence: Uint8Array
}

export type SyncRequest = Sync | Poll | Write

export interface Reply {
  isReadOnly: boolean
  /** This server cannot tell what the client lacks, or the log may lack something that the client has. */
  mustSync?: boolean
  /** The update was a reader's. */
  isDropped?: boolean
  generation: number
  cursor?: Cursor
  receipt?: Position
  stateVector?: Uint8Array
  presence?: Uint8Array
  updates?: Chunks[]
}

export function decodeRequest(bytes: Uint8Array): SyncRequest {
  const reader = new ByteReader(bytes, 'sync request')
  for (const byte of MAGIC) if (reader.byte() !== byte) reader.fail('it does not start with YRS')
  const version = reader.byte()
  if (version !== VERSION) reader.fail(`it is of version ${version}, and this server reads version ${VERSION}`)
  const request = readFields(reader)
  reader.expectEnd()
  return request
}

function readFields(reader: ByteReader): SyncRequest {
  const kind = KINDS[reader.byte()] ?? reader.fail('unknown kind')
  const generation = reader.uint()
  if (kind !== 'sync' && generation === 0) reader.fail('only a sync may come without a generation')
  if (kind === 'update' || kind === 'answer')
    return { kind, generation, update: reader.buffer(), presence: reader.buffer() }
  const cursor = decodeCursor(reader.buffer())
  if (kind === 'sync') return { kind, generation, cursor, stateVector: reader.buffer() }
  const receipt = reader.string() || undefined
  if (receipt && !isPosition(receipt)) reader.fail('its receipt is not one that a server gave')
  return { kind, generation, cursor, receipt, wait: reader.uint(), self: reader.uint() }
}

export function encodeReply(reply: Reply): Chunks {
  const { generation, cursor, receipt = '', stateVector = NOTHING, presence = NOTHING, updates = [] } = reply
  const flags = (reply.isReadOnly ? READ_ONLY : 0) | (reply.mustSync ? MUST_SYNC : 0) | (reply.isDropped ? DROPPED : 0)
  const writer = new ByteWriter().range(MAGIC).byte(VERSION).byte(flags).uint(generation)
  writer.buffer([cursor ? encodeCursor(cursor) : NOTHING]).string(receipt)
  writer.buffer([stateVector]).buffer([presence]).uint(updates.length)
  for (const update of updates) writer.buffer(update)
  return writer.toChunks()
}
