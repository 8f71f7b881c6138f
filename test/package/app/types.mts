import { test } from 'node:test'
import { createServer, createWorker, postgresStore, redisLog, s3Store, YrelayError, type Store } from 'yrelay'
import { testStore } from 'yrelay/testing'

const log = redisLog({ url: 'redis://127.0.0.1' })
const store: Store = postgresStore({ url: 'postgres://127.0.0.1' })
const server = await createServer({ log, store, auth: { secret: 'secret' } })
export const port: number = server.port
export const isOurs = (error: unknown): boolean => error instanceof YrelayError && error.code === 'forbidden'

await createWorker({ log, store }).close()
testStore(test, () => s3Store({ bucket: 'documents' }))

// @ts-expect-error Types that had decayed to `any` would let this through.
await createServer({ log, store, port: 'http' })
