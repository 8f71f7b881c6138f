import { access, opendir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { hasCode } from '../../shared/errors.ts'
import { scan } from '../../shared/update/index.ts'
import { localPath } from '../arguments.ts'
import type { Settings } from '../settings/schema.ts'
import { isBucketUrl, keysIn, openBucket } from './bucket.ts'
import { unreadable, type Part, type Source, type SourceDocument } from './source.ts'

const FILE = 'data.ysweet'
/** The key under which yrs-kvstore keeps the number of the document called "doc", as y-sweet calls each. */
const NUMBER_KEY = Buffer.from('\0\0doc\0').toString('hex')
const LENGTH_BYTES = 8

/** Both of its stores hold `{docId}/data.ysweet` for each document. */
export const source: Source = (place, settings) =>
  isBucketUrl(place) ? fromS3(place, settings) : fromFolder(localPath(place))

async function* fromFolder(folder: string): AsyncGenerator<SourceDocument> {
  for await (const { name } of await opendir(folder)) {
    const file = join(folder, name, FILE)
    try {
      await access(file)
      yield documentOf(name, () => readFile(file))
    } catch (cause) {
      if (!hasCode(cause, 'ENOENT') && !hasCode(cause, 'ENOTDIR'))
        yield unreadable(name, new Error('the folder cannot be read', { cause }))
    }
  }
}

async function* fromS3(url: string, settings: Settings): AsyncGenerator<SourceDocument> {
  const { bucket, prefix: given } = openBucket(url, settings)
  const prefix = given === '' || given.endsWith('/') ? given : `${given}/`
  for await (const key of keysIn(bucket, prefix))
    if (key.endsWith(`/${FILE}`)) yield documentOf(key.slice(prefix.length, -FILE.length - 1), () => bucket.get(key))
}

function documentOf(name: string, fetch: () => Promise<Uint8Array | undefined>): SourceDocument {
  return {
    label: name,
    room() {
      if (name.includes('/')) throw new Error("it is in a folder, which belongs in the bucket's URL")
      return name
    },
    async parts() {
      const data = await fetch()
      if (!data) throw new Error('it was removed meanwhile')
      return updatesIn(readMap(Buffer.from(data.buffer, data.byteOffset, data.length)))
    },
  }
}

/** The document's state, and the updates that were not yet merged into it. All are V1. */
function updatesIn(map: Map<string, Buffer>): Part[] {
  if (map.size === 0) return []
  const number = map.get(NUMBER_KEY)?.toString('hex')
  const isContent = new RegExp(`^0001${number}(00|02.{8}00)$`)
  const updates = [...map].filter(([key]) => isContent.test(key))
  if (updates.length === 0) throw new Error(`its ${FILE} has entries, but no document among them`)
  return updates.map(([, bytes]) => ({ bytes: bytes.length, read: () => scan(bytes) }))
}

/** A map from bytes to bytes in bincode 1: a count, and then keys and values behind their lengths. Keys are given in hex. */
function readMap(data: Buffer): Map<string, Buffer> {
  const damaged = new Error(`its ${FILE} is cut off, or is not in the format of y-sweet 0.9`)
  let offset = 0
  function take(length: number): Buffer {
    if (length > data.length - offset) throw damaged
    return data.subarray(offset, (offset += length))
  }
  const takeLength = (): number => Number(take(LENGTH_BYTES).readBigUInt64LE())

  const map = new Map<string, Buffer>()
  for (let left = takeLength(); left > 0; left--) map.set(take(takeLength()).toString('hex'), take(takeLength()))
  if (offset < data.length) throw damaged
  return map
}
