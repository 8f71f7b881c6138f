import type { Database, Statement } from '../sqlite/database.ts'
import type { ChangeLimits, ChangeQuery, ChangeType, LoggedChange, LoggedChanges } from './changes.ts'
import { newTag } from './position.ts'

/** Not in the schema, since a file of version 1 may lack them. `feed` has one row, or none while nobody reads. */
const TABLES: Statement[] = [
  ['CREATE TABLE IF NOT EXISTS feed (epoch TEXT, start INTEGER, end INTEGER, read_at INTEGER)'],
  ['CREATE TABLE IF NOT EXISTS changes (position INTEGER PRIMARY KEY, room TEXT, type TEXT, UNIQUE (room, type))'],
]
const DROP: Statement = ['DELETE FROM changes WHERE position <= coalesce((SELECT start FROM feed), 1e18)']
/** The time of the last read is moved on only in such steps, so that most reads write nothing. */
const RENEWAL_STEP = 60 * 60 * 1000

/** The feed of changes, in the embedded log's file. */
export class SqliteChanges {
  readonly #database: Database

  constructor(database: Database) {
    this.#database = database
  }

  /** Gives its position, or nothing if there is no feed. */
  async record(room: string, type: ChangeType, limits: ChangeLimits): Promise<number | undefined> {
    const results = await this.#database.transaction<{ end: number }[][]>(
      ...expire(limits),
      ["DELETE FROM changes WHERE room = :room AND type IN ('saved', :type)", { room, type }],
      ['UPDATE feed SET end = max(end + 1, :time)', { time: Date.now() * 1000 }],
      ['INSERT INTO changes SELECT end, :room, :type FROM feed', { room, type }],
      [
        `UPDATE feed SET start = coalesce(
           (SELECT position FROM changes ORDER BY position DESC LIMIT 1 OFFSET ${limits.most}), start)`,
      ],
      DROP,
      ['SELECT end FROM feed'],
    )
    return results.at(-1)![0]?.end
  }

  async read({ after, limit }: ChangeQuery, limits: ChangeLimits): Promise<LoggedChanges> {
    const now = Date.now()
    const old = (now - limits.keepFor) * 1000
    const results = await this.#database.transaction<unknown[][]>(
      ...expire(limits),
      [
        'INSERT INTO feed SELECT :epoch, :time, :time, :now WHERE NOT EXISTS (SELECT 1 FROM feed)',
        { epoch: newTag(), time: now * 1000, now },
      ],
      ['UPDATE feed SET read_at = :now WHERE read_at <= :now - :step', { now, step: stepOf(limits) }],
      [
        `UPDATE feed SET start = (SELECT max(position) FROM changes WHERE position <= :old)
         WHERE EXISTS (SELECT 1 FROM changes WHERE position <= :old)`,
        { old },
      ],
      DROP,
      ['SELECT epoch, start, end FROM feed'],
      [
        'SELECT room, type, position FROM changes WHERE position > :after ORDER BY position LIMIT :limit',
        { after: after ?? Number.MAX_SAFE_INTEGER, limit },
      ],
    )
    const [[feed], changes] = results.slice(-2) as [[Omit<LoggedChanges, 'changes'>], LoggedChange[]]
    return { ...feed, changes }
  }

  /** The newest position. Unlike a read, this neither begins the feed nor keeps it. */
  async end(): Promise<number | undefined> {
    return (await this.#database.transaction<{ end: number }[][]>(...TABLES, ['SELECT end FROM feed'])).at(-1)![0]?.end
  }
}

function expire(limits: ChangeLimits): Statement[] {
  const oldest = Date.now() - limits.keepFor - stepOf(limits)
  return [...TABLES, ['DELETE FROM feed WHERE read_at < :oldest', { oldest }], DROP]
}

function stepOf({ keepFor }: ChangeLimits): number {
  return Math.min(keepFor, RENEWAL_STEP)
}
