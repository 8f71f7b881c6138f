import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { checkJson } from '../update/index.ts'

/** More presence than this is sent in several messages. */
export const PRESENCE_PART_BYTES = 256 * 1024

const HEAD_BYTES = 32
const NULL = Buffer.from('null')

/** One client's part of a Yjs awareness update. */
export interface PresenceEntry {
  client: number
  clock: number
  /** JSON. Null says that the client is gone. */
  state: string | null
}

export function countEntries(bytes: Uint8Array): number {
  return new ByteReader(bytes, 'presence').count()
}

/** Stock clients echo all that they hear, so entries that `skips` are passed over without being decoded. */
export function decodePresence(
  bytes: Uint8Array,
  skips: (client: number, clock: number, stateBytes: number | null) => boolean,
): PresenceEntry[] {
  const reader = new ByteReader(bytes, 'presence')
  const entries: PresenceEntry[] = []
  for (let left = reader.count(); left > 0; left--) {
    const [client, clock, start] = [reader.uint(), reader.uint(), reader.offset]
    const length = reader.count()
    const isNull = length === NULL.length && NULL.every((byte, index) => bytes[reader.offset + index] === byte)
    if (skips(client, clock, isNull ? null : length)) {
      reader.skip(length)
      continue
    }
    reader.offset = start
    const json = reader.string()
    // Clients parse it without catching errors.
    checkJson(reader, json)
    entries.push({ client, clock, state: json.trim() === 'null' ? null : json })
  }
  reader.expectEnd()
  return entries
}

export function encodePresence(entries: readonly PresenceEntry[]): Uint8Array {
  const writer = new ByteWriter(HEAD_BYTES + (entries[0]?.state?.length ?? 0)).uint(entries.length)
  for (const { client, clock, state } of entries) {
    writer.uint(client).uint(clock)
    writer.string(state ?? 'null')
  }
  return writer.toBytes()
}
