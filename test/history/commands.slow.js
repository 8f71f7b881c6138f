import { randomBytes } from 'node:crypto'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { reencryptDocument } from '../../shared/documents/reencrypt.ts'
import { updateWith } from '../support/documents.js'
import { allKeys } from '../support/moving.js'
import { test } from '../support/test.js'
import { ROOT, runYrelay } from '../support/yrelay.js'
import { backendsOf, editorOf, foldNow, keptOf, nextMillisecond, ON, storyOf } from './kept.js'

test('history is encrypted, goes under a new key, and comes back from a backup', async ({ cluster }) => {
  const [old, next] = [0, 1].map(() => randomBytes(32).toString('base64'))
  const withKeys = (...storageKeys) => ({ ...ON, storageKeys })
  const documents = cluster.documents(withKeys(old))
  await documents.create('room', { text: 'start ' }, { user: 'ann' }).then(nextMillisecond)
  await editorOf(documents).remove('bob', 'start ')
  await documents.flush('room').then(() => foldNow(backendsOf(cluster, withKeys(old))))
  await editorOf(documents).add('cy', 'end')
  await documents.flush('room')
  const story = ['ann+start ', 'bob-start ', 'cy+end']
  const timeline = await documents.history('room')
  for (const key of await allKeys(cluster.store))
    expect(Buffer.from(await cluster.store.get(key)).toString()).not.toMatch(/start |bob/)
  await reencryptDocument(backendsOf(cluster, withKeys(next, old)), 'room')
  expect(storyOf(await keptOf(backendsOf(cluster, withKeys(next))))).toEqual(story)

  const folder = join(cluster.folder, 'backup')
  expect((await cluster.run(['backup', folder], { STORAGE_KEYS: next })).code).toBe(0)
  await cluster.redis.call('FLUSHALL')
  for (const key of await allKeys(cluster.store)) await cluster.store.delete(key)
  expect((await cluster.run(['restore', folder])).code).toBe(0)
  const backends = backendsOf(cluster)
  for (const step of [() => {}, foldNow]) {
    await step(backends)
    expect(storyOf(await keptOf(backends))).toEqual(story)
    expect(await cluster.documents(ON).history('room')).toEqual(timeline)
  }
})

test('npm start turns history on for a new data folder, and never for one that exists', async ({ folder }) => {
  const flags = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).scripts.start.match(/--\S+/g)
  const run = (DATA_DIR, args, input) => runYrelay(args, { DATA_DIR }, { cwd: folder, input })
  await Promise.all([
    run('new', [...flags, 'docs', 'put', 'room'], updateWith('text')),
    run('old', ['docs', 'put', 'room'], updateWith('text')),
  ])
  const [fresh, old] = await Promise.all([
    run('new', ['docs', 'history', 'room']),
    run('old', [...flags, 'docs', 'history', 'room']),
  ])
  expect(fresh.stdout).toContain('+4 -0')
  expect((await run('new', ['docs', 'erase-history', 'room'])).code).toBe(0)
  expect(JSON.parse((await run('new', ['docs', 'history', 'room', '--json'])).stdout).changes).toEqual([])
  expect(old.stderr).toContain('History is off')
  expect(existsSync(join(folder, 'old/history-keep'))).toBe(false)
})
