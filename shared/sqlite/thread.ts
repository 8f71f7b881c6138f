import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { DatabaseSync, type DatabaseSyncInstance, type StatementSyncInstance } from '@photostructure/sqlite'
import { move, transferableSymbol, valueSymbol } from 'piscina'
import { free, largeBuffersOf } from '../bytes/free.ts'
import type { Row, Schema, Task } from './database.ts'

let database: DatabaseSyncInstance | undefined
const prepared = new Map<string, StatementSyncInstance>()

/** Runs on the database's own thread, so that waiting for the disk holds up no socket. */
export default function run({ file, schema, transactions }: Task): unknown {
  const connection = (database ??= open(file, schema))
  const results = atomically(connection, () =>
    transactions.map((statements) =>
      statements.map(([sql, parameters = {}]) => {
        const statement = prepared.get(sql) ?? connection.prepare(sql)
        prepared.set(sql, statement)
        return statement.all(parameters) as Row[]
      }),
    ),
  )
  free(transactions.flat().flatMap(([, parameters = {}]) => Object.values(parameters)))
  const values = results.flat(2).flatMap((row) => Object.values(row))
  return move({ [transferableSymbol]: largeBuffersOf(values), [valueSymbol]: results })
}

/** Moves the write-ahead log into the main file, which can then be copied alone. */
export function close(): void {
  database?.close()
  database = undefined
  prepared.clear()
}

function open(file: string, schema: Schema): DatabaseSyncInstance {
  mkdirSync(dirname(file), { recursive: true })
  const connection = new DatabaseSync(file, { timeout: 10_000 })
  try {
    connection.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216')
    atomically(connection, () => {
      const { user_version: version } = connection.prepare('PRAGMA user_version').get() as { user_version: number }
      if (version > schema.version) throw new Error(`its format, version ${version}, needs a newer yrelay`)
      if (version === 0) connection.exec(`${schema.sql}; PRAGMA user_version = ${schema.version}`)
    })
    return connection
  } catch (error) {
    connection.close()
    throw error
  }
}

function atomically<T>(connection: DatabaseSyncInstance, work: () => T): T {
  connection.exec('BEGIN IMMEDIATE')
  try {
    const result = work()
    connection.exec('COMMIT')
    return result
  } catch (error) {
    if (connection.isTransaction) connection.exec('ROLLBACK')
    throw error
  }
}
