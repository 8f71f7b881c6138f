import { untilFirstSuccess } from '../async/retry.ts'
import { join } from '../bytes/writer.ts'
import { hasCode } from '../errors.ts'
import { defaultLogger, type Logger } from '../logger.ts'
import { openPostgres, type PostgresPool } from './postgres-pool.ts'
import { confirmEmpty, prepareTable, tableRisks } from './postgres-table.ts'
import { listByRange } from './range-paging.ts'
import type { Store } from './store.ts'

export interface PostgresStoreOptions {
  url: string
  logger?: Logger
}

// Row security can be turned on at any time, and hides rows without an error. A row of NULL says that it may have.
const HIDDEN = `
  SELECT NULL
  WHERE CASE WHEN row_security_active('yrelay_blobs_v1'::regclass) THEN NOT EXISTS (SELECT FROM yrelay_blobs_v1) END`

// Values arrive as hex text. In pieces, a large one neither blocks the thread nor outgrows a string.
const PIECE_BYTES = 256 * 1024
const GET = `
  SELECT substring(value FROM start FOR ${PIECE_BYTES}) AS piece
  FROM yrelay_blobs_v1, generate_series(1, greatest(length(value), 1), ${PIECE_BYTES}) AS start
  WHERE key = $1 ORDER BY start`
const PUT = 'INSERT INTO yrelay_blobs_v1 (key, value) VALUES ($1, $2) ON CONFLICT (key) DO NOTHING RETURNING key'
const LIST = `
  (SELECT key FROM yrelay_blobs_v1 WHERE key >= $1 AND key <> $2 AND key < $3 ORDER BY key LIMIT $4)
  UNION ALL ${HIDDEN} ORDER BY key`
const DELETE = 'DELETE FROM yrelay_blobs_v1 WHERE key = $1'

const NO_PRIVILEGE = '42501'

/** A store in the table `yrelay_blobs_v1`, which is created on first use. */
export function postgresStore({ url, logger = defaultLogger() }: PostgresStoreOptions): Required<Store> {
  let opening: Promise<PostgresPool> | undefined
  const connect = untilFirstSuccess(async () => {
    // A certificate's file that is missing may yet be mounted.
    opening ??= openPostgres({ url, logger }).catch((error: unknown) => {
      opening = undefined
      throw error
    })
    const pool = await opening
    await prepareTable(pool)
    return pool
  })

  async function use<T>(work: (pool: PostgresPool) => Promise<T>): Promise<T> {
    try {
      return await work(await connect())
    } catch (cause) {
      const lacksGrant = hasCode(cause, NO_PRIVILEGE) && cause.message.includes('denied for table')
      const advice = lacksGrant ? ' wants GRANT SELECT, INSERT, DELETE ON yrelay_blobs_v1 for this role' : ''
      throw new Error(`Postgres${advice}`, { cause })
    }
  }

  return {
    get: (key) =>
      use(async (pool) => {
        const rows = await pool.query<{ piece: Buffer }>(GET, [key])
        if (rows.length > 0) return join(rows.map(({ piece }) => piece))
        if ((await pool.query(HIDDEN)).length > 0) await confirmEmpty(pool)
        return undefined
      }),

    put: (key, value) => use(async (pool) => (await pool.query(PUT, [key, value])).length > 0),

    list: (prefix, options) =>
      listByRange(prefix, options, ({ from, after, before, limit }) =>
        use(async (pool) => {
          const rows = await pool.query<{ key: string }>(LIST, [from, after, before, limit])
          if (rows[0]?.key !== null) return rows
          await confirmEmpty(pool)
          return []
        }),
      ),

    async delete(key) {
      await use((pool) => pool.query(DELETE, [key]))
    },

    risks: () => use(tableRisks),

    async close() {
      // A failure to open has been reported to the call that met it.
      const pool = await opening?.catch(() => undefined)
      await pool?.close()
    },
  }
}
