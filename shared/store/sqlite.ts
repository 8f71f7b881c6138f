import { Database } from '../sqlite/database.ts'
import { listByRange } from './range-paging.ts'
import type { Store } from './store.ts'

const SCHEMA = { version: 1, sql: 'CREATE TABLE blobs (key TEXT PRIMARY KEY, value BLOB NOT NULL)' }

/** A store in one SQLite file, which is created with its folder on first use. */
export function sqliteStore({ file }: { file: string }): Required<Store> {
  const database = new Database(file, SCHEMA)
  return {
    async get(key) {
      const [row] = await database.query<{ value: Uint8Array }>('SELECT value FROM blobs WHERE key = :key', { key })
      return row?.value
    },

    async put(key, value) {
      // The driver binds an empty array as NULL.
      const sql = "INSERT INTO blobs VALUES (:key, coalesce(:value, x'')) ON CONFLICT DO NOTHING RETURNING key"
      return (await database.query(sql, { key, value })).length > 0
    },

    list(prefix, options) {
      const sql =
        'SELECT key FROM blobs WHERE key >= :from AND key <> :after AND key < :before ORDER BY key LIMIT :limit'
      return listByRange(prefix, options, (query) => database.query(sql, query))
    },

    async delete(key) {
      await database.query('DELETE FROM blobs WHERE key = :key', { key })
    },

    risks: () => Promise.resolve([]),

    close: () => database.close(),
  }
}
