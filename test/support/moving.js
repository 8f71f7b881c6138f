import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { openDocuments, sqliteLog, sqliteStore } from '../../index.ts'
import { listAll } from '../../shared/store/store.ts'
import { textOf } from './documents.js'

export const fixture = (path) => fileURLToPath(new URL(`../fixtures/${path}`, import.meta.url))

/** Stores a fixture that holds blobs in base64, under their keys, and gives those keys. */
export async function putRecording({ store }, name) {
  const blobs = JSON.parse(readFileSync(fixture(name), 'utf8'))
  for (const [key, value] of Object.entries(blobs)) await store.put(key, Buffer.from(value, 'base64'))
  return Object.keys(blobs)
}

/** Settings that turn a cluster's commands to the embedded default, in its folder. */
export const EMBEDDED = { REDIS: '', POSTGRES: '', S3_ENDPOINT: '', S3_BUCKET: '', DATA_DIR: 'data' }

export function embeddedDocuments(cluster) {
  const log = sqliteLog({ file: join(cluster.folder, 'data/log.sqlite') })
  const store = sqliteStore({ file: join(cluster.folder, 'data/store.sqlite') })
  const documents = openDocuments({ log, store })
  cluster.onStop(() => Promise.all([documents.close(), log.close(), store.close()]))
  return documents
}

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), content)
  }
}

/** Each document's text, by its name. */
export async function allTexts(documents) {
  const { docs } = await documents.list({ limit: 1000 })
  return Object.fromEntries(await Promise.all(docs.map(async ({ name }) => [name, textOf(await documents.get(name))])))
}

export const allKeys = (store, prefix = '') => listAll(store, prefix)

/** Types into a client's text until `work` is done. */
export async function whileTyping(client, work) {
  const timer = setInterval(() => client.type('x'), 10)
  try {
    return await work()
  } finally {
    clearInterval(timer)
  }
}
