import { existsSync } from 'node:fs'
import { join } from 'node:path'
import * as Y14 from '@y/y'
import fc from 'fast-check'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { findMissing, merge, scan } from '../../shared/update/index.ts'
import { docOf, typing, updatesOf } from '../support/documents.js'
import { allTexts, writeFiles } from '../support/moving.js'
import { test } from '../support/test.js'
import { runYrelay } from '../support/yrelay.js'

const whole = (updates) => merge(updates.map(scan))
const setting = (key) => (doc) => doc.getMap('map').set(key, 1)

/** The update of another author, who has seen these. */
function after(updates, edit) {
  const doc = docOf(...updates)
  let update
  doc.on('update', (made) => (update = made))
  doc.transact(() => edit(doc))
  return update
}

test('an update waits exactly when Yjs keeps part of it pending', () => {
  const edits = [
    (doc, at) => doc.getText('text').insert(at % (doc.getText('text').length + 1), 'ab'),
    (doc, at) => at < doc.getText('text').length && doc.getText('text').delete(at, 1),
    (doc, at) => doc.getMap('map').set(`key ${at % 3}`, new Y.Array()),
    (doc, at) =>
      doc
        .getMap('map')
        .get(`key ${at % 3}`)
        ?.push([at]),
  ]
  const step = fc.tuple(fc.nat(2), fc.constantFrom(...edits), fc.nat(20), fc.constantFrom('given', 'given', 'lost'))
  const property = fc.property(fc.array(step, { minLength: 1 }), (steps) => {
    const docs = [0, 1, 2].map(() => new Y.Doc())
    const given = []
    for (const [author, edit, at, fate] of steps) {
      const share = (update) => {
        for (const doc of docs) if (doc !== docs[author]) Y.applyUpdate(doc, update)
        if (fate === 'given') given.push(update)
      }
      docs[author].on('update', share)
      docs[author].transact(() => edit(docs[author], at))
      docs[author].off('update', share)
    }
    const { store } = docOf(Y.mergeUpdates(given))
    const missing = findMissing(whole(given), merge([]))
    expect(Boolean(missing)).toBe(Boolean(store.pendingStructs || store.pendingDs))
    if (missing) expect(missing.isPartlyUsable).toBe(store.clients.size > 0)
  })
  fc.assert(property, { numRuns: 300 })
})

test('an export that lacks its first record fails, and makes nothing', async ({ folder }) => {
  const value = { $binary: { base64: 'AQEHBYQHBAN0d28A', subType: '00' } }
  const input = JSON.stringify({ action: 'update', clock: 1, docName: 'team/plan', version: 'v1', value })
  expect(await runYrelay(['import', 'mongodb', '-'], {}, { cwd: folder, input })).toEqual({
    code: 2,
    stdout: 'Import: 1 failed\n',
    stderr: 'team/plan: its content waits for an update that is not there (client 7, clock 0)\n',
  })
  expect(existsSync(join(folder, 'data'))).toBe(false)
})

test('each way of waiting is named, and what the document already holds counts as there', async ({ cluster }) => {
  const [one, two, three] = updatesOf(typing('one'), typing(' two'), typing(' three'))
  const [nested] = updatesOf((doc) => doc.getMap('map').set('list', new Y.Array()))
  const waiting = {
    start: updatesOf(setting('a'), setting('b'))[1],
    middle: Y.mergeUpdates([one, three]),
    origin: after([one], typing('!')),
    parent: after([nested], (doc) => doc.getMap('map').get('list').push([1])),
    deletes: after([one], (doc) => doc.getText('text').delete(0, 1)),
  }
  const documents = cluster.documents()
  await documents.apply('held', one)
  writeFiles(join(cluster.folder, 'in'), { ...waiting, held: two })

  for (const flags of [['--dry-run'], []]) {
    const { code, stdout, stderr } = await cluster.run(['import', 'files', 'in', ...flags])
    expect([code, stdout]).toEqual([2, expect.stringContaining(': 5 failed, 1 merged')])
    for (const name of Object.keys(waiting)) expect(stderr).toMatch(new RegExp(`^${name}: .*content waits`, 'm'))
  }
  expect(await allTexts(documents)).toEqual({ held: 'one two', middle: 'one' })
  await documents.apply('middle', two)
  expect((await allTexts(documents)).middle).toBe('one two three')
})

test('a Yjs 14 document may have a gap, but not lack an origin', async ({ cluster }) => {
  const doc = new Y14.Doc()
  const updates = []
  doc.on('update', (update) => updates.push(update))
  doc.get('declined').insert(0, 'no')
  doc.get('text').insert(0, 'yes')
  doc.get('declined').insert(2, 'pe')
  const accepted = new Y14.Doc()
  Y14.applyUpdate(accepted, updates[1])
  writeFiles(join(cluster.folder, 'in'), { gap: Y14.encodeStateAsUpdate(accepted), origin: updates[2] })

  const { stdout, stderr } = await cluster.run(['import', 'files', 'in'])
  expect([stdout, stderr]).toEqual(['Import: 1 failed, 1 new\n', expect.stringMatching(/^origin: [^\n]+\n$/)])
  const reader = new Y14.Doc()
  Y14.applyUpdate(reader, await cluster.documents().get('gap'))
  expect(reader.get('text').length).toBe(3)
})

test('docs put says what waits, and a backup restores it as it was', async ({ cluster }) => {
  const [one, two] = updatesOf(typing('one'), typing(' two'))
  const put = (input, ...flags) => cluster.run(['docs', 'put', 'room', ...flags], {}, { input })
  expect(await put(two)).toMatchObject({ code: 2, stderr: expect.stringContaining('is not created') })
  expect(await allTexts(cluster.documents())).toEqual({})
  expect(await put(two, '--merge')).toMatchObject({ code: 2, stderr: expect.stringContaining('is applied, but') })

  await cluster.run(['backup', 'copy'])
  const elsewhere = (args, input) => runYrelay(args, {}, { cwd: cluster.folder, input })
  expect(await elsewhere(['restore', 'copy'])).toMatchObject({ code: 0, stderr: expect.stringContaining('waits') })
  expect(await elsewhere(['docs', 'put', 'room', '--merge'], one)).toMatchObject({ code: 0, stderr: '' })
  expect(JSON.parse((await elsewhere(['docs', 'get', 'room', '--json'])).stdout)).toEqual({ text: 'one two' })
})
