import { Database, type Statement } from '../sqlite/database.ts'
import { CHANGE_LIMITS, CHANGE_WATCHERS, type ChangeQuery, type ChangeType, type LoggedChanges } from './changes.ts'
import { Listeners } from './listeners.ts'
import { lockLost, PAGE_BYTES, PAGE_ENTRIES, type Lock, type Tally } from './log.ts'
import type { Backlog, Claim, Log, LogEntry, Notice, Outcome, Page, RoomQuery, Schedule, Subscription } from './log.ts'
import { idOf, newTag, type Position } from './position.ts'
import { SqliteChanges } from './sqlite-changes.ts'
import { Tallies } from './tallies.ts'

const SCHEMA = {
  version: 1,
  sql: `
    CREATE TABLE entries (
      id INTEGER PRIMARY KEY AUTOINCREMENT,
      room TEXT NOT NULL,
      tag TEXT NOT NULL,
      created_at INTEGER NOT NULL,
      payload BLOB NOT NULL
    );
    CREATE INDEX entries_by_room ON entries (room, id);
    CREATE TABLE rooms (
      room TEXT PRIMARY KEY,
      saved_id INTEGER NOT NULL DEFAULT 0,
      unsaved_since INTEGER,
      resting_since INTEGER,
      busy_until INTEGER,
      lease TEXT,
      failures INTEGER NOT NULL DEFAULT 0
    )`,
}

const POSITION = "'0-' || id || '/' || tag"
const SAVED_ID = '(SELECT saved_id FROM rooms WHERE room = :room)'
const READ_FROM = `coalesce((SELECT id FROM entries WHERE id = :id AND room = :room AND ${POSITION} = :after), ${SAVED_ID}, 0)`
const IS_DUE = 'coalesce(busy_until, unsaved_since + :saveDelay, resting_since + :keepSavedFor) <= :now'
const IS_HELD = 'room = :room AND lease = :token'
const IS_LOCKED = 'room = :room AND token = :token AND until > :now'
/** Not in the schema, since it holds nothing that lasts, and a file of version 1 may lack it. */
const LOCKS = 'CREATE TABLE IF NOT EXISTS locks (room TEXT PRIMARY KEY, token TEXT NOT NULL, until INTEGER NOT NULL)'
const DUE_ROOMS = 1024
const POLL_INTERVAL = 200

type Found = { position: Position }[]

/** The log of a single server, in a SQLite file. An append is on disk before anyone hears of it. */
export function sqliteLog({ file }: { file: string }): Log {
  return new SqliteLog(file)
}

class SqliteLog implements Log {
  readonly #database: Database
  readonly #changes: SqliteChanges
  readonly #listeners = new Listeners()
  readonly #file: string
  readonly #sideLogs = new Map<string, Log>()
  /** In memory, since one process serves the file. */
  readonly #tallies = new Map<string, Tallies>()
  /** The tag of each entry that is appended here. SQLite never gives out an ID twice. */
  readonly #ownTag = newTag()
  #lastSeenId: number | undefined
  #lastSeenChange: number | undefined
  #polling: NodeJS.Timeout | undefined

  constructor(file: string) {
    this.#file = file
    this.#database = new Database(file, SCHEMA)
    this.#changes = new SqliteChanges(this.#database)
  }

  async append(room: string, payload: Uint8Array, lock?: Lock): Promise<Position> {
    const now = Date.now()
    const [isAllowed, held] = lock
      ? [`EXISTS (SELECT 1 FROM locks WHERE ${IS_LOCKED})`, { token: lock.token }]
      : ['true']
    const [[last], [added]] = await this.#database.transaction<[Found, Found]>(
      [`SELECT ${POSITION} AS position FROM entries WHERE room = :room ORDER BY id DESC LIMIT 1`, { room }],
      [
        `INSERT INTO entries (room, tag, created_at, payload) SELECT :room, :tag, :now, :payload WHERE ${isAllowed}
         RETURNING ${POSITION} AS position`,
        // A view would take all the bytes around it to the database's thread.
        { room, tag: this.#ownTag, now, payload: new Uint8Array(payload), ...held },
      ],
      [
        `INSERT INTO rooms (room, unsaved_since) SELECT :room, :now WHERE ${isAllowed}
         ON CONFLICT DO UPDATE SET unsaved_since = :now WHERE unsaved_since IS NULL`,
        { room, now, ...held },
      ],
    )
    if (!added) throw lockLost()
    const { position } = added
    this.#listeners.notify(room, { type: 'entry', previous: last?.position, position, payload })
    return position
  }

  async read(room: string, after?: Position): Promise<Page> {
    const start = { room, id: after ? idOf(after).sequence : 0, after: after ?? '' }
    const [[previous], [saved], entries, [last]] = await this.#database.transaction<[Found, Found, LogEntry[], Found]>(
      [`SELECT ${POSITION} AS position FROM entries WHERE id = ${READ_FROM}`, start],
      [`SELECT ${POSITION} AS position FROM entries WHERE id = ${SAVED_ID}`, { room }],
      [
        `WITH next AS (SELECT id, length(payload) AS size FROM entries WHERE room = :room AND id > ${READ_FROM}
                       ORDER BY id LIMIT ${PAGE_ENTRIES}),
              sized AS (SELECT id, sum(size) OVER (ORDER BY id) - size AS bytes_before FROM next)
         SELECT ${POSITION} AS position, payload FROM sized JOIN entries USING (id)
         WHERE bytes_before < ${PAGE_BYTES} ORDER BY id`,
        start,
      ],
      [`SELECT ${POSITION} AS position FROM entries WHERE room = :room ORDER BY id DESC LIMIT 1`, { room }],
    )
    const more = entries.length > 0 && entries.at(-1)?.position !== last?.position
    return { previous: previous?.position, entries, saved: saved?.position, more }
  }

  async markSaved(room: string, position: Position): Promise<boolean> {
    const marked = await this.#database.query(
      `UPDATE rooms SET saved_id = max(saved_id, :id) WHERE room = :room
       AND EXISTS (SELECT 1 FROM entries WHERE id = :id AND room = :room AND ${POSITION} = :position) RETURNING room`,
      { room, position, id: idOf(position).sequence },
    )
    if (marked.length > 0) this.#listeners.notify(room, { type: 'saved', position })
    return marked.length > 0
  }

  async dropBefore(room: string, position: Position): Promise<void> {
    await this.#database.query('DELETE FROM entries WHERE room = :room AND id < :id', {
      room,
      id: idOf(position).sequence,
    })
  }

  async rooms({ prefix, after, limit }: RoomQuery): Promise<string[]> {
    const rows = await this.#database.query<{ room: string }>(
      `SELECT room FROM rooms WHERE room >= :prefix AND room > :after AND substr(room, 1, length(:prefix)) = :prefix
       ORDER BY room LIMIT :limit`,
      { prefix, after, limit },
    )
    return rows.map(({ room }) => room)
  }

  subscribe(room: string, listener: (notice: Notice) => void): Subscription {
    this.#listeners.add(room, listener)
    this.#polling ??= setInterval(() => {
      // Whoever reads next meets the same failure, and has a caller to report to.
      this.#hearOtherProcesses().catch(() => this.#listeners.notifyAll({ type: 'interrupted' }))
    }, POLL_INTERVAL).unref()
    return { confirm: () => this.#hearOtherProcesses(), close: () => void this.#listeners.remove(room, listener) }
  }

  async broadcast(room: string, message: Uint8Array): Promise<void> {
    // As with Redis, no listener is called while the sender is still at work.
    await Promise.resolve()
    this.#listeners.notify(room, { type: 'broadcast', message })
  }

  async due({ saveDelay, keepSavedFor }: Schedule): Promise<string[]> {
    const rows = await this.#database.query<{ room: string }>(
      `SELECT room FROM rooms WHERE ${IS_DUE} ORDER BY unsaved_since NULLS LAST LIMIT ${DUE_ROOMS}`,
      { saveDelay, keepSavedFor, now: Date.now() },
    )
    return rows.map(({ room }) => room)
  }

  async hurry(room: string): Promise<void> {
    const sql =
      'UPDATE rooms SET busy_until = :now WHERE room = :room AND unsaved_since NOT NULL AND busy_until IS NULL'
    await this.#database.query(sql, { room, now: Date.now() })
  }

  async claim(room: string, { saveDelay, keepSavedFor, lease }: Schedule): Promise<Claim | undefined> {
    const [claim] = await this.#database.query<Claim>(
      `UPDATE rooms SET busy_until = :now + :lease, lease = :token WHERE room = :room AND ${IS_DUE}
       RETURNING room, lease AS token, failures`,
      { room, token: newTag(), saveDelay, keepSavedFor, lease, now: Date.now() },
    )
    return claim
  }

  async renew({ room, token }: Claim, { lease }: Schedule): Promise<boolean> {
    const sql = `UPDATE rooms SET busy_until = :until WHERE ${IS_HELD} RETURNING room`
    return (await this.#database.query(sql, { room, token, until: Date.now() + lease })).length > 0
  }

  async release({ room, token }: Claim, { keepSavedFor }: Schedule, outcome: Outcome): Promise<void> {
    const held = { room, token }
    const now = Date.now()
    if (outcome.type === 'failed') {
      const sql = `UPDATE rooms SET busy_until = :until, lease = NULL, failures = failures + 1 WHERE ${IS_HELD}`
      await this.#database.query(sql, { ...held, until: now + outcome.retryIn })
      return
    }

    const isAllSaved = `${IS_HELD} AND unsaved_since IS NULL`
    const forget: Statement[] = [
      [`DELETE FROM entries WHERE room = (SELECT room FROM rooms WHERE ${isAllSaved})`, held],
      [`DELETE FROM rooms WHERE ${isAllSaved}`, held],
    ]
    await this.#database.transaction(
      [
        `DELETE FROM entries WHERE room = :room AND id < ${SAVED_ID} AND created_at <= :oldest`,
        { room, oldest: now - keepSavedFor },
      ],
      [
        `UPDATE rooms SET unsaved_since =
           (SELECT created_at FROM entries WHERE room = :room AND id > saved_id ORDER BY id LIMIT 1) WHERE ${IS_HELD}`,
        held,
      ],
      ...(outcome.type === 'finished' ? forget : []),
      [
        `UPDATE rooms SET resting_since = :now, busy_until = NULL, lease = NULL, failures = 0 WHERE ${IS_HELD}`,
        { ...held, now },
      ],
    )
  }

  async lock(room: string, lease: number): Promise<Lock | undefined> {
    const now = Date.now()
    const [, , [lock]] = await this.#database.transaction<[[], [], Lock[]]>(
      [LOCKS],
      ['DELETE FROM locks WHERE until <= :now', { now }],
      [
        'INSERT INTO locks VALUES (:room, :token, :until) ON CONFLICT DO NOTHING RETURNING room, token',
        { room, token: newTag(), until: now + lease },
      ],
    )
    return lock
  }

  async renewLock({ room, token }: Lock, lease: number): Promise<void> {
    const sql = `UPDATE locks SET until = :now + :lease WHERE ${IS_LOCKED}`
    await this.#database.query(sql, { room, token, lease, now: Date.now() })
  }

  async unlock({ room, token }: Lock): Promise<void> {
    await this.#database.query('DELETE FROM locks WHERE room = :room AND token = :token', { room, token })
  }

  time(): Promise<number> {
    return Promise.resolve(Date.now())
  }

  sideLog(name: string): Log {
    const log = this.#sideLogs.get(name) ?? new SqliteLog(this.#file.replace(/(\.sqlite)?$/, `-${name}$1`))
    this.#sideLogs.set(name, log)
    return log
  }

  tally(kind: string, name: string, window: number): Promise<Tally> {
    const tallies = this.#tallies.get(kind) ?? new Tallies()
    this.#tallies.set(kind, tallies)
    return Promise.resolve(tallies.add(name, window))
  }

  async recordChange(room: string, type: ChangeType, limits = CHANGE_LIMITS): Promise<void> {
    if (await this.#changes.record(room, type, limits)) await this.broadcast(CHANGE_WATCHERS, Buffer.from(room))
  }

  readChanges(query: ChangeQuery, limits = CHANGE_LIMITS): Promise<LoggedChanges> {
    return this.#changes.read(query, limits)
  }

  async backlog(): Promise<Backlog> {
    const sql = 'SELECT count(unsaved_since) AS rooms, coalesce(:now - min(unsaved_since), 0) AS oldestAge FROM rooms'
    const [backlog] = await this.#database.query<Backlog>(sql, { now: Date.now() })
    return backlog!
  }

  async ping(): Promise<void> {
    await this.#database.query('SELECT 1')
  }

  risks(): Promise<string[]> {
    return Promise.resolve([])
  }

  async close(): Promise<void> {
    clearInterval(this.#polling)
    await Promise.all([this.#database, ...this.#sideLogs.values()].map((part) => part.close()))
  }

  /** The command line may write to the file of a running server. */
  async #hearOtherProcesses(): Promise<void> {
    const [found, [last]] = await this.#database.transaction<
      [{ room: string; position: Position }[], { id: number }[]]
    >(
      [
        `SELECT room, ${POSITION} AS position, max(id) FROM entries NOT INDEXED WHERE id > :seen AND tag <> :own GROUP BY room`,
        { seen: this.#lastSeenId ?? Number.MAX_SAFE_INTEGER, own: this.#ownTag },
      ],
      ['SELECT coalesce(max(id), 0) AS id FROM entries'],
    )
    this.#lastSeenId = last!.id
    for (const { room, position } of found) {
      this.#listeners.notify(room, { type: 'entry', previous: undefined, position, payload: undefined })
    }

    if (!this.#listeners.has(CHANGE_WATCHERS)) return
    const end = await this.#changes.end()
    if (end !== this.#lastSeenChange) this.#listeners.notify(CHANGE_WATCHERS, { type: 'interrupted' })
    this.#lastSeenChange = end
  }
}
