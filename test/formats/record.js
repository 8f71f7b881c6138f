// Records what this release stores, for all later ones to open: node test/formats/record.js test/fixtures/format-N
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createWorker, openDocuments, redisLog, sqliteLog, sqliteStore } from 'yrelay'
import { listAll } from '../../dist/shared/store/store.js'
import { temporaryFolder } from '../support/services/child.js'
import { startRedis } from '../support/services/redis.js'
import { until } from '../support/until.js'
import { LONG_TEXT, ROOM, STORAGE_KEY } from './contents.js'

const [target] = process.argv.slice(2)
if (!target || existsSync(target)) {
  const problem = target ? `${target} already exists, and a recorded fixture never changes.` : 'No folder was named.'
  console.error(`${problem} Name a new folder, such as test/fixtures/format-2.`)
  process.exit(1)
}

const folder = temporaryFolder()
const redis = await startRedis()
const store = sqliteStore({ file: join(folder.path, 'store.sqlite') })
const logs = [sqliteLog({ file: join(folder.path, 'log.sqlite') }), redisLog({ url: redis.url })]
const [log] = logs
const append = (text) => (doc) => doc.getText('text').insert(doc.getText('text').length, text)

const documents = openDocuments({ log, store })
await documents.create(ROOM, { text: LONG_TEXT }, { user: 'ada' })
await documents.createVersion(ROOM, { name: 'First draft' })
await documents.setMeta(ROOM, 'title', { en: 'Plan' })
for (const room of ['deleted', 'revived']) {
  await documents.create(room, { text: 'gone' })
  await documents.delete(room)
}
await documents.create('revived', { text: 'again' }, { revive: true })
const worker = createWorker({ log, store, saveDelay: 0, keepSavedFor: 0 })
await until(async () => (await log.rooms({ prefix: '', after: '', limit: 1 })).length === 0)
await worker.close()

await documents.edit(ROOM, append(' saved'), { user: 'bob' })
await documents.flush(ROOM)
const encrypted = openDocuments({ log, store, storageKeys: [STORAGE_KEY] })
await encrypted.create('encrypted', { text: 'hidden' })
await documents.edit(ROOM, append(' unsaved'), { user: 'cy' })
await log
  .sideLog('webhook')
  .append(ROOM, Buffer.from(JSON.stringify({ version: 1, id: 'event-1', type: 'saved', time: 0 })))

// The same entries, as Redis holds them.
for (const [from, to] of [logs, logs.map((each) => each.sideLog('webhook'))]) {
  for (const { payload } of (await from.read(ROOM)).entries) await to.append(ROOM, payload)
}
await redis.call('SAVE')
mkdirSync(target, { recursive: true })
copyFileSync(join((await redis.call('CONFIG', 'GET', 'dir'))[1], 'dump.rdb'), join(target, 'redis.rdb'))

const blobs = {}
for (const key of await listAll(store, '')) blobs[key] = Buffer.from(await store.get(key)).toString('base64')
writeFileSync(join(target, 'blobs.json'), `${JSON.stringify(blobs, null, 2)}\n`)
await Promise.all([documents, encrypted, store, ...logs].map((part) => part.close()))
for (const file of ['store.sqlite', 'log.sqlite', 'log-webhook.sqlite'])
  copyFileSync(join(folder.path, file), join(target, file))
await redis.stop()
folder.remove()
