import { decodeOnce } from '../../../shared/names.ts'
import { createLogger } from '../../logging.ts'
import { Mistake } from '../../mistake.ts'
import type { Settings } from '../../settings/schema.ts'
import type { SourceDocument } from '../source.ts'
import { readV2 } from '../updates.ts'
import { keyOf, openOldStore, type Address } from './stores.ts'
import { OldStreams } from './streams.ts'

/** The only one that y-redis's server uses. */
const DOCID = 'index'

export async function* source(place: string, settings: Settings): AsyncGenerator<SourceDocument> {
  if (!settings.REDIS) throw new Mistake('Set REDIS as y-redis had it: the newest edits are only there.')
  const store = await openOldStore(place, settings)
  const streams = new OldStreams(settings.REDIS, settings, await createLogger('error', process.stderr))
  if ((await store.addresses().next()).done)
    console.error(
      'The store holds no document of y-redis. If it used another, name that: yrelay import y-redis s3://ydocs',
    )

  const documentAt = (address: Address): SourceDocument => ({
    label: address.docid === DOCID ? address.path : `${address.path} (${address.docid})`,
    room() {
      if (address.docid !== DOCID) throw new Error(`only the docid "${DOCID}" has a room that clients dial`)
      return decodeOnce(Buffer.from(address.path).toString('latin1'))
    },
    async parts() {
      // The stream before the store: y-redis's worker writes the store and then trims the stream.
      const recent = await streams.read(address)
      const stored = await store.read(address)
      return [
        ...stored.map(({ label, bytes }) => ({ label, bytes: bytes.length, read: () => readV2(bytes) })),
        ...recent,
      ]
    },
  })

  // Only rooms that were in use at the end have a stream, so this set stays small.
  const streamed = new Set<string>()
  for await (const address of streams.addresses()) {
    if (streamed.has(keyOf(address, '/'))) continue
    streamed.add(keyOf(address, '/'))
    yield documentAt(address)
  }
  for await (const address of store.addresses()) if (!streamed.has(keyOf(address, '/'))) yield documentAt(address)
}
