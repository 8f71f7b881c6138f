// Loaded into workers to show that the run can fail: it makes them trim the log before they put to the store.
import { register } from 'node:module'
import { isMainThread } from 'node:worker_threads'

const PUT = 'const delta = await store(backends, room, unsaved);'
const TRIM = 'if (unsaved.last) { await log.markSaved(room, unsaved.last); await log.dropBefore(room, unsaved.last); }'

if (isMainThread) register(import.meta.url)

export async function load(url, context, next) {
  const loaded = await next(url, context)
  if (!url.endsWith('/worker/saving.js')) return loaded
  const source = String(loaded.source)
  if (!source.includes(PUT)) throw new Error('The put has moved, so nothing would be sabotaged')
  return { ...loaded, source: source.replace(PUT, TRIM + PUT) }
}
