import type { Pool, QueryResultRow } from 'pg'
import { untilFirstSuccess } from '../async/retry.ts'
import { join } from '../bytes/writer.ts'
import { explain } from '../errors.ts'
import { defaultLogger, type Logger } from '../logger.ts'
import { listByRange } from './sql-paging.ts'
import type { Store } from './store.ts'

export interface PostgresStoreOptions {
  url: string
  logger?: Logger
}

// Concurrent CREATE TABLE IF NOT EXISTS can fail, hence the lock, which lasts until these statements commit together.
// EXTERNAL keeps Postgres from compressing what is already compressed, and lets it read a value in pieces.
const CREATE_TABLE = `
  SELECT pg_advisory_xact_lock(hashtext('yrelay_blobs_v1'));
  CREATE TABLE IF NOT EXISTS yrelay_blobs_v1 (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL);
  ALTER TABLE yrelay_blobs_v1 ALTER COLUMN value SET STORAGE EXTERNAL`

// Values arrive as hex text. In pieces, a large one neither blocks the thread nor outgrows a string.
const PIECE_BYTES = 256 * 1024
const GET = `
  SELECT substring(value FROM start FOR ${PIECE_BYTES}) AS piece
  FROM yrelay_blobs_v1, generate_series(1, greatest(length(value), 1), ${PIECE_BYTES}) AS start
  WHERE key = $1 ORDER BY start`
const PUT = 'INSERT INTO yrelay_blobs_v1 VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING key'
const LIST = 'SELECT key FROM yrelay_blobs_v1 WHERE key >= $1 AND key <> $2 AND key < $3 ORDER BY key LIMIT $4'
const DELETE = 'DELETE FROM yrelay_blobs_v1 WHERE key = $1'

/** A store in the table `yrelay_blobs_v1`, which is created on first use. */
export function postgresStore({ url, logger = defaultLogger() }: PostgresStoreOptions): Required<Store> {
  let opening: Promise<Pool> | undefined
  const connect = untilFirstSuccess(async () => {
    const pool = await (opening ??= openPool(url, logger))
    // Asking first spares a role without the right to create tables from being refused.
    const { rows } = await pool.query<{ name: string | null }>("SELECT to_regclass('yrelay_blobs_v1') AS name")
    if (!rows[0]?.name) await pool.query(CREATE_TABLE)
    return pool
  })

  async function query<Row extends QueryResultRow>(sql: string, ...values: unknown[]): Promise<Row[]> {
    try {
      return (await (await connect()).query<Row>(sql, values)).rows
    } catch (cause) {
      throw new Error('Postgres', { cause })
    }
  }

  return {
    async get(key) {
      const rows = await query<{ piece: Buffer }>(GET, key)
      return rows.length > 0 ? join(rows.map(({ piece }) => piece)) : undefined
    },

    put: async (key, value) => (await query(PUT, key, value)).length > 0,

    list: (prefix, options) =>
      listByRange(prefix, options, ({ from, after, before, limit }) => query(LIST, from, after, before, limit)),

    async delete(key) {
      await query(DELETE, key)
    },

    risks: () => Promise.resolve([]),

    async close() {
      const pool = await opening
      if (pool && !pool.ending) await pool.end()
    },
  }
}

async function openPool(url: string, logger: Logger): Promise<Pool> {
  const { Pool } = await import('pg')
  const pool = new Pool({
    connectionString: url,
    fallback_application_name: 'yrelay',
    connectionTimeoutMillis: 10_000,
    query_timeout: 120_000,
    keepAlive: true,
    // A new connection costs Postgres more than dozens of saves do.
    idleTimeoutMillis: 300_000,
    min: 1,
  })
  pool.on('error', (error) => logger.warn({ cause: explain(error) }, 'An idle Postgres connection was lost'))
  return pool
}
