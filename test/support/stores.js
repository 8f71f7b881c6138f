import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { postgresStore, s3Store, sqliteStore } from 'yrelay'
import { emptySchema } from './services/postgres.js'
import { S3_CREDENTIALS } from './services/s3.js'

/** Each makes an empty store, and gives the settings that name it and a way to open it. */
export const STORES = {
  async Postgres({ services }) {
    const url = await emptySchema(services.postgres)
    return { settings: { POSTGRES: url }, open: () => postgresStore({ url }) }
  },

  async S3({ services }) {
    const bucket = randomUUID()
    const { hostname, port } = new URL(services.s3)
    const { accessKeyId, secretAccessKey } = S3_CREDENTIALS
    return {
      settings: {
        S3_ENDPOINT: hostname,
        S3_PORT: port,
        S3_BUCKET: bucket,
        S3_ACCESS_KEY: accessKeyId,
        S3_SECRET_KEY: secretAccessKey,
      },
      open: () => s3Store({ endpoint: services.s3, bucket, credentials: S3_CREDENTIALS }),
    }
  },

  async SQLite({ folder }) {
    return { settings: { DATA_DIR: folder }, open: () => sqliteStore({ file: join(folder, 'store.sqlite') }) }
  },
}

/**
 * Passes calls on to a real store or log, and records them.
 * A function in `faults`, under a method's name, runs in its stead: it gets the real call and the arguments.
 */
export function watched(target) {
  const extras = { calls: [], faults: {}, count: (method) => extras.calls.filter(([name]) => name === method).length }
  return new Proxy(extras, {
    get(_, name) {
      if (name in extras) return extras[name]
      if (typeof target[name] !== 'function') return target[name]
      return (...args) => {
        extras.calls.push([name, ...args])
        const real = (...changed) => target[name](...(changed.length > 0 ? changed : args))
        return extras.faults[name] ? extras.faults[name](real, ...args) : real()
      }
    },
  })
}
