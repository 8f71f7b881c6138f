import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { textOf, updateWith } from '../support/documents.js'
import { allKeys, allTexts, EMBEDDED, embeddedDocuments, fixture, whileTyping } from '../support/moving.js'
import { ROOM_NAMES } from '../support/names.js'
import { test, testWith } from '../support/test.js'

function entriesOf(folder) {
  const lines = readFileSync(join(folder, 'documents.jsonl'), 'utf8').trim().split('\n')
  return Object.fromEntries(lines.map((line) => JSON.parse(line)).map((entry) => [entry.name, entry]))
}

testWith({ store: 'S3' })('all of the embedded default restores into S3', async ({ cluster }) => {
  const before = embeddedDocuments(cluster)
  for (const name of ROOM_NAMES) await before.apply(name, updateWith(`Unsaved ${name}`))
  await before.create('plan', { text: 'Saved' }, { user: 'ada' })
  const { id } = await before.createVersion('plan', { name: 'Draft' })
  await before.edit('plan', (doc) => doc.getText('text').insert(5, ' and more'), { user: 'bo' })
  await before.setMeta('plan', 'owner', { id: 7 })
  await before.setMeta('only-meta', 'owner', null)
  await before.create('blank', {})
  for (const name of ['gone', 'revived']) await before.delete(name)
  await before.create('revived', { text: 'Again' }, { revive: true })

  expect((await cluster.run(['backup', 'out'], EMBEDDED)).code).toBe(0)
  const folder = join(cluster.folder, 'out')
  for (const path of readdirSync(folder, { recursive: true })) expect(path).toMatch(/^[a-z0-9./]{1,80}$/)
  expect(textOf(readFileSync(join(folder, entriesOf(folder).plan.file)))).toBe('Saved and more')

  expect(await cluster.run(['restore', 'out'])).toMatchObject({ code: 0 })
  const after = cluster.documents()
  const all = async (documents) => ({
    texts: await allTexts(documents),
    authors: await documents.authors('plan'),
    versions: await documents.listVersions('plan'),
    version: await documents.getVersion('plan', id).then(textOf),
    meta: [await documents.getMeta('plan', 'owner'), await documents.getMeta('only-meta', 'owner')],
  })
  expect(await all(after)).toEqual(await all(before))
  expect(Object.values(await after.authors('plan')).sort()).toEqual(['ada', 'bo'])
  await expect(after.apply('gone', updateWith('Back'))).rejects.toMatchObject({ code: 'deleted' })

  const keys = await allKeys(cluster.store)
  expect((await cluster.run(['restore', 'out'])).stdout).toBe(
    `Restore: 1 deleted, ${ROOM_NAMES.length + 4} unchanged\n`,
  )
  expect(await allKeys(cluster.store)).toEqual(keys)
  await after.restoreVersion('plan', id)
  expect(await after.getJson('plan')).toEqual({ text: 'Saved' })
})

test('while people type, a backup holds all that was seen, and a restore undoes nothing', async ({ cluster }) => {
  cluster.worker()
  const server = await cluster.server()
  const [writer, reader] = [await cluster.join(server), await cluster.join(server)]
  const documents = cluster.documents()
  await documents.create('secret', { text: 'Erased' })
  await documents.setMeta('room', 'state', 'draft')
  await documents.delete('was-gone')
  writer.type('Seen')
  await reader.untilText('Seen')

  expect((await whileTyping(writer, () => cluster.run(['backup', 'out']))).code).toBe(0)
  const folder = join(cluster.folder, 'out')
  expect(textOf(readFileSync(join(folder, entriesOf(folder).room.file)))).toMatch(/^Seenx+$/)

  await documents.setMeta('room', 'state', 'final')
  await documents.delete('secret')
  for (const name of ['secret', 'was-gone']) await documents.create(name, { text: 'New' }, { revive: true })
  expect((await whileTyping(writer, () => cluster.run(['restore', 'out']))).code).toBe(0)
  await reader.untilText(writer.text.toString())
  expect(await allTexts(documents)).toEqual({ room: writer.text.toString(), secret: 'New', 'was-gone': 'New' })
  expect(await documents.getMeta('room', 'state')).toBe('final')
})

test('a backup that lacks a document says so, then and when it is restored', async ({ cluster }) => {
  await cluster.seed('good', updateWith('Good'))
  const key = await cluster.seed('bad', updateWith('Bad'))
  await cluster.store.delete(key)
  await cluster.store.put(key, Buffer.from('rubbish'))
  expect(await cluster.run(['backup', 'out'])).toMatchObject({ code: 2, stderr: expect.stringMatching(/^bad: /m) })
  expect(await cluster.run(['backup', 'out'])).toMatchObject({ code: 1, stderr: expect.stringMatching(/not empty/) })
  expect(await cluster.run(['restore', 'out'], EMBEDDED)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/incomplete/),
  })
  expect(await allTexts(embeddedDocuments(cluster))).toEqual({ good: 'Good' })
})

test('a backup in version 1 of the format restores', async ({ cluster }) => {
  expect(await cluster.run(['restore', fixture('backup-1')])).toMatchObject({ code: 0 })
  const documents = cluster.documents()
  expect(await allTexts(documents)).toEqual({ 'team/plan': 'First draft, revised', Revived: 'Again' })
  const [version] = await documents.listVersions('team/plan')
  expect(version).toMatchObject({ name: 'Draft', authors: ['ada'] })
  expect(await documents.getVersionJson('team/plan', version.id)).toEqual({ text: 'First draft' })
  expect(Object.values(await documents.authors('team/plan')).sort()).toEqual(['ada', 'bo'])
  expect(await documents.getMeta('team/plan', 'owner')).toEqual({ id: 7 })
  await expect(documents.create('gone', {})).rejects.toMatchObject({ code: 'deleted' })
})

test('damage to a backup is named', async ({ cluster }) => {
  const { file } = entriesOf(fixture('backup-1')).Revived
  const cases = [
    [file, (bytes) => bytes.fill('B', 14, 15), 2, /^Revived: .* is damaged/m],
    ['documents.jsonl', (bytes) => bytes.subarray(0, bytes.indexOf('\n') + 1), 2, /cut short or changed/],
    ['documents.jsonl', (bytes) => String(bytes).replace(file, '../outside'), 2, /of documents.jsonl: it is damaged/],
    ['backup.json', (bytes) => String(bytes).replace('"version": 1', '"version": 3'), 1, /needs a newer yrelay/],
  ]
  const runs = cases.map(([path, change], index) => {
    const copy = join(cluster.folder, `copy-${index}`)
    cpSync(fixture('backup-1'), copy, { recursive: true })
    writeFileSync(join(copy, path), change(readFileSync(join(copy, path))))
    return cluster.run(['restore', copy])
  })
  expect(await Promise.all(runs)).toMatchObject(
    cases.map(([, , code, text]) => ({ code, stderr: expect.stringMatching(text) })),
  )
})

test('a damaged version or metadata value does not keep the rest out of a backup', async ({ cluster }) => {
  const documents = cluster.documents()
  await documents.create('plan', { text: 'Kept' })
  await documents.setMeta('plan', 'owner', 7)
  const [good, bad] = [await documents.createVersion('plan'), await documents.createVersion('plan')]
  for (const key of await allKeys(cluster.store)) {
    if (!key.startsWith('meta/') && !key.includes(`${bad.id}.content`)) continue
    await cluster.store.delete(key)
    await cluster.store.put(key, Buffer.from('rubbish'))
  }
  const { code, stderr } = await cluster.run(['backup', 'out'])
  expect(stderr).toContain(`plan: version ${bad.id} is left out`)
  expect(stderr).toContain('plan: its metadata is left out')
  expect(code).toBe(2)

  expect((await cluster.run(['restore', 'out'], EMBEDDED)).code).toBe(2)
  const after = embeddedDocuments(cluster)
  expect([await allTexts(after), await after.listVersions('plan')]).toEqual([{ plan: 'Kept' }, [good]])
})

test('a damaged version in a backup does not keep the others from being restored', async ({ cluster }) => {
  const before = embeddedDocuments(cluster)
  const versions = []
  for (const text of 'abc') {
    await before.apply('plan', updateWith(text))
    versions.unshift(await before.createVersion('plan'))
  }
  await cluster.run(['backup', 'out'], EMBEDDED)
  const folder = join(cluster.folder, 'out')
  writeFileSync(join(folder, entriesOf(folder).plan.versions[1].file), 'rubbish')

  const { code, stderr } = await cluster.run(['restore', 'out'])
  expect(await cluster.documents().listVersions('plan')).toEqual([versions[0], versions[2]])
  expect([code, stderr]).toEqual([2, expect.stringContaining(`plan: version ${versions[1].id} is left out`)])
})
