import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { YrelayError } from '../errors.ts'
import { checkJson } from '../update/index.ts'

const MAX_STATE_BYTES = 64 * 1024

/** One client's part of a Yjs awareness update. */
export interface PresenceEntry {
  client: number
  clock: number
  /** JSON. Null says that the client is gone. */
  state: string | null
}

/** Stock clients echo all that they hear, so entries that `isStale` are passed over without being decoded. */
export function decodePresence(
  bytes: Uint8Array,
  isStale: (client: number, clock: number) => boolean,
): PresenceEntry[] {
  const reader = new ByteReader(bytes, 'presence')
  const entries: PresenceEntry[] = []
  for (let left = reader.count(); left > 0; left--) {
    const [client, clock, start] = [reader.uint(), reader.uint(), reader.offset]
    const length = reader.count()
    if (length > MAX_STATE_BYTES)
      throw new YrelayError('too-large', `A presence state is over ${MAX_STATE_BYTES} bytes`)
    // A client that leaves says `null` without advancing its clock.
    if (length !== 'null'.length && isStale(client, clock)) {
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
  const writer = new ByteWriter().uint(entries.length)
  for (const { client, clock, state } of entries) {
    writer.uint(client).uint(clock)
    writer.string(state ?? 'null')
  }
  return writer.toBytes()
}
