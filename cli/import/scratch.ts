import { DatabaseSync, type DatabaseSyncInstance } from '@photostructure/sqlite'

/** For what would not fit in memory. SQLite keeps it in a temporary file, which is gone however the process ends. */
export function openScratch(schema: string): DatabaseSyncInstance {
  const database = new DatabaseSync('')
  database.exec(`PRAGMA temp_store = FILE; PRAGMA journal_mode = OFF; PRAGMA cache_size = -2000; ${schema}`)
  return database
}
