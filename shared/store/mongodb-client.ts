import type { Db, MongoClientOptions } from 'mongodb'
import { hasCode, YrelayError } from '../errors.ts'

/** The driver would wait half a minute for a server, and for ever for an answer. The URL may say otherwise. */
const TIMEOUTS = { serverSelectionTimeoutMS: 5000, connectTimeoutMS: 10_000, socketTimeoutMS: 60_000 }

export interface MongodbConnection {
  db: Db
  close: () => Promise<void>
}

export function namesDatabase(url: string): boolean {
  return /:\/\/[^/]*\/[^?]/.test(url)
}

/** The database that the URL names, or `yrelay`. `options` win over the URL's. */
export async function openMongodb(url: string, options: MongoClientOptions = {}): Promise<MongodbConnection> {
  const { MongoClient } = await import('mongodb').catch((cause: unknown) => {
    if (!hasCode(cause, 'ERR_MODULE_NOT_FOUND')) throw cause
    throw new YrelayError('invalid-setting', "MongoDB's driver is not installed. Run `npm install mongodb`")
  })
  const timeouts = Object.entries(TIMEOUTS).filter(([name]) => !new RegExp(`[?&]${name}=`, 'i').test(url))
  const client = new MongoClient(url, { appName: 'yrelay', ...Object.fromEntries(timeouts), ...options })
  try {
    await client.connect()
  } catch (error) {
    await client.close()
    throw error
  }
  return { db: client.db(namesDatabase(url) ? undefined : 'yrelay'), close: () => client.close() }
}
