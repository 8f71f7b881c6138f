import { randomBytes } from 'node:crypto'
import type { Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import type * as Pg from 'pg'
import { Batcher } from '../async/batcher.ts'
import { explain } from '../errors.ts'
import type { Logger } from '../logger.ts'
import { connectionFor, withTlsAdvice } from './postgres-tls.ts'

const CONNECT_TIME = 10_000
const TICK = 1000
/** After this much silence, Postgres is asked on a new connection what has become of the query. */
const ASK_AFTER = 3000
const ASK_TIME = 4000
/** The longest silences: if Postgres cannot be asked, and if it says that it is at work. */
const PATIENCE = { unknown: 10_000, working: 120_000 }
/** What is being sent may wait in buffers, where its progress cannot be seen. This is the slowest that it may go. */
const BYTES_PER_MILLISECOND = 16
const ATTEMPTS = 3

// By a comment in the query, since behind PgBouncer a client does not know its process ID.
// A backend that waits to write has an answer that is not getting through.
const AT_WORK = `
  SELECT substring(query FROM '^/\\* (\\S+) \\*/') AS tag, state = 'disabled' AS untracked FROM pg_stat_activity
  WHERE state = 'disabled' OR state = 'active' AND wait_event IS DISTINCT FROM 'ClientWrite'`

class ConnectionLost extends Error {}

/** A query that awaits its answer. */
interface Pending {
  tag: string
  socket: Socket
  /** What the socket had read when it was last looked at. */
  bytesRead: number
  /** The longest silence, by what Postgres says of the query. */
  patience: Record<Verdict, number>
  isOver: boolean
}

type Verdict = 'working' | 'lost' | 'unknown'

export interface PostgresPoolOptions {
  url: string
  logger: Pick<Logger, 'warn'>
  max?: number
}

export async function openPostgres(options: PostgresPoolOptions): Promise<PostgresPool> {
  return new PostgresPool(await import('pg'), options)
}

/** Connections that are replaced when they go silent, as after a failover, but not when they or the server are slow. */
export class PostgresPool {
  readonly #pg: typeof Pg
  readonly #config: Pg.ClientConfig
  readonly #logger: Pick<Logger, 'warn'>
  readonly #pool: Pg.Pool
  readonly #idle = new Set<Pg.ClientBase>()
  readonly #inquiries = new Batcher<void, Set<string | null>>(() => this.#tagsAtWork())
  readonly #name = randomBytes(6).toString('hex')
  #queries = 0
  /** When a long answer was last seen to be arriving. */
  #movedAt = -Infinity

  constructor(pg: typeof Pg, { url, logger, max }: PostgresPoolOptions) {
    this.#pg = pg
    this.#logger = logger
    this.#config = { ...connectionFor(url), fallback_application_name: 'yrelay', keepAlive: true }
    this.#pool = new pg.Pool({
      ...this.#config,
      connectionTimeoutMillis: CONNECT_TIME,
      // A new connection costs Postgres more than dozens of saves do.
      idleTimeoutMillis: 300_000,
      min: 1,
      max,
    })
    this.#pool
      .on('acquire', (client) => this.#idle.delete(client))
      .on('release', (error, client) => error || this.#idle.add(client))
      .on('remove', (client) => this.#idle.delete(client))
      .on('error', (error) => logger.warn({ cause: explain(error) }, 'An idle Postgres connection was lost'))
  }

  /** The statement is sent again if its connection went silent, so it must be safe to repeat. */
  async query<Row extends Pg.QueryResultRow>(sql: string, values: unknown[] = []): Promise<Row[]> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#send<Row>(await this.#acquire(), sql, values, attempt)
      } catch (error) {
        if (!(error instanceof ConnectionLost) || attempt === ATTEMPTS) throw withTlsAdvice(error)
        this.#logger.warn({}, 'A Postgres connection went silent, so its query is sent again on a new one')
      }
    }
  }

  async close(): Promise<void> {
    if (!this.#pool.ending) await this.#pool.end()
  }

  /** The pool's time limit also covers the wait for a connection that is busy with a slow transfer. */
  async #acquire(): Promise<Pg.PoolClient> {
    for (const start = performance.now(); ;) {
      const asked = performance.now()
      try {
        return await this.#pool.connect()
      } catch (error) {
        const now = performance.now()
        const wasBehindTransfers = now - asked > CONNECT_TIME - TICK && this.#movedAt > asked
        if (!wasBehindTransfers || now - start > PATIENCE.working) throw error
      }
    }
  }

  async #send<Row extends Pg.QueryResultRow>(
    client: Pg.PoolClient,
    sql: string,
    values: unknown[],
    attempt: number,
  ): Promise<Row[]> {
    const tag = `${this.#name}-${this.#queries++}`
    const socket = socketOf(client)
    const pending = { tag, socket, bytesRead: socket.bytesRead, patience: patienceFor(values, attempt), isOver: false }
    const timer = setTimeout(() => void this.#watch(pending), TICK)
    client.on('error', reportedByQuery)
    let failed = true
    try {
      const { rows } = await client.query<Row>(`/* ${tag} */ ${sql}`, values)
      failed = false
      return rows
    } finally {
      pending.isOver = true
      clearTimeout(timer)
      client.off('error', reportedByQuery).release(failed)
    }
  }

  async #watch(pending: Pending): Promise<void> {
    const { tag, socket, patience } = pending
    let heardAt = performance.now() - TICK
    let last: { verdict: Verdict; at: number; cause?: unknown } | undefined
    // Each verdict is acted on a tick later, since the answer may have been on its way.
    for (; !pending.isOver; await sleep(TICK, undefined, { ref: false })) {
      const now = performance.now()
      if (socket.bytesRead > pending.bytesRead) {
        pending.bytesRead = socket.bytesRead
        heardAt = this.#movedAt = now
        last = undefined
      }
      if (last && now - heardAt > patience[last.verdict]) {
        const message = `no answer within ${Math.round((now - heardAt) / 1000)} s`
        return this.#cut(socket, last.verdict === 'lost' ? new ConnectionLost(message) : new Error(message, last))
      }
      if (now - (last?.at ?? heardAt) < ASK_AFTER) continue
      try {
        last = { verdict: (await this.#inquiries.add()).has(tag) ? 'working' : 'lost', at: now }
      } catch (cause) {
        last = { verdict: 'unknown', at: now, cause }
      }
    }
  }

  /** The idle connections go too: each would take as long to be found out. */
  #cut(socket: Socket, error: Error): void {
    for (const client of this.#idle) socketOf(client).destroy(error)
    socket.destroy(error)
  }

  async #tagsAtWork(): Promise<Set<string | null>> {
    const client = new this.#pg.Client(this.#config).on('error', reportedByQuery)
    const timer = setTimeout(() => socketOf(client).destroy(new Error('a new connection is silent too')), ASK_TIME)
    try {
      await client.connect()
      const { rows } = await client.query<{ tag: string | null; untracked: boolean }>(AT_WORK)
      if (rows.some(({ untracked }) => untracked)) throw new Error('track_activities is off')
      return new Set(rows.map(({ tag }) => tag))
    } finally {
      await client.end()
      clearTimeout(timer)
    }
  }
}

function patienceFor(values: unknown[], attempt: number): Record<Verdict, number> {
  const bytes = values.reduce<number>((sum, value) => sum + (value instanceof Uint8Array ? value.length : 0), 0)
  const sendTime = bytes / BYTES_PER_MILLISECOND
  return {
    working: PATIENCE.working + sendTime,
    unknown: PATIENCE.unknown + sendTime,
    // A pooler may pass nothing on until it has it all, so a second attempt gets all the time that it may need.
    lost: ASK_AFTER + (attempt === 1 ? Math.min(sendTime, ASK_AFTER) : sendTime),
  }
}

function socketOf(client: Pg.ClientBase): Socket {
  return (client as Pg.Client).connection.stream as Socket
}

/** pg both fails the query and emits the error, which must have a listener. */
function reportedByQuery(): void {}
