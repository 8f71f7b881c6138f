import { statSync } from 'node:fs'
import { DatabaseSync } from '@photostructure/sqlite'
import { localPath } from '../arguments.ts'
import type { Settings } from '../settings/schema.ts'
import { isBucketUrl, keysIn, openBucket } from './bucket.ts'
import type { Source, SourceDocument } from './source.ts'
import { readUpdate } from './updates.ts'

const DEFAULT_PREFIX = 'hocuspocus-documents/'
const EXTENSION = '.bin'

/** Both of its stores hold one whole update for each document, under the very name that clients send. */
export const source: Source = (place, settings) =>
  isBucketUrl(place) ? fromS3(place, settings) : fromSqlite(localPath(place))

function* fromSqlite(file: string): Generator<SourceDocument> {
  if (!statSync(file).isFile()) throw new Error('it is not a file')
  const database = new DatabaseSync(file, { readOnly: true, timeout: 10_000 })
  try {
    // A row at a time, since an open cursor would keep a running Hocuspocus from writing.
    const next = database.prepare(
      'SELECT rowid AS id, name, data FROM documents WHERE rowid > ? ORDER BY rowid LIMIT 1',
    )
    type Row = { id: number; name: string; data: unknown } | undefined
    for (let row = next.get(-1) as Row; row; row = next.get(row.id) as Row) {
      const { name, data } = row
      yield documentOf(String(name), () => Promise.resolve(data))
    }
  } finally {
    database.close()
  }
}

async function* fromS3(url: string, settings: Settings): AsyncGenerator<SourceDocument> {
  const { bucket, prefix: given } = openBucket(url, settings)
  let prefix = given || DEFAULT_PREFIX
  // Without its slash, a folder's name would put one in front of every room's.
  if (!prefix.endsWith('/') && (await bucket.list(`${prefix}/`, { limit: 1 })).keys.length > 0) prefix += '/'
  for await (const key of keysIn(bucket, prefix))
    if (key.endsWith(EXTENSION)) yield documentOf(key.slice(prefix.length, -EXTENSION.length), () => bucket.get(key))
}

function documentOf(name: string, fetch: () => Promise<unknown>): SourceDocument {
  return {
    label: name,
    room: () => name,
    async parts() {
      const data = await fetch()
      if (!(data instanceof Uint8Array)) throw new Error('it holds no binary data')
      return [{ bytes: data.length, read: () => readUpdate(data) }]
    },
  }
}
