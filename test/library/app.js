// Uses each part of the built library, closes it, and must then end by itself.
import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import { WebSocket } from 'ws'
import { createServer, createWorker, openDocuments, postgresStore, redisLog, sqliteLog, sqliteStore } from 'yrelay'

setTimeout(() => {
  throw new Error(`Still running, for ${process.getActiveResourcesInfo().join(', ')}`)
}, 60_000).unref()

const { REDIS, POSTGRES } = process.env
const log = REDIS ? redisLog({ url: REDIS }) : sqliteLog({ file: 'log.sqlite' })
const store = REDIS ? postgresStore({ url: POSTGRES }) : sqliteStore({ file: 'store.sqlite' })

// It never answers, so the webhook is under way when the worker is closed.
const receiver = createHttpServer().listen(0, '127.0.0.1')
await once(receiver, 'listening')
const webhook = { url: `http://127.0.0.1:${receiver.address().port}` }
const server = await createServer({ log, store, port: 0 })
const worker = createWorker({ log, store, saveDelay: 10, versionInterval: 10, webhook })
const documents = openDocuments({ log, store })

await Promise.all([once(receiver, 'request'), documents.create('room', { text: 'a' })])
await once(new WebSocket(`ws://127.0.0.1:${server.port}/room`), 'open')
const api = `http://127.0.0.1:${server.port}/api/v1/docs/room`
const stream = (await fetch(`${api}/events`)).text()
console.log(await (await fetch(api, { headers: { accept: 'application/json' } })).text())
await documents.events('room').next()

await Promise.all([server.close(), worker.close(), documents.close(), stream])
await Promise.all([log.close(), store.close(), once(receiver.close(), 'close')])
