import { join } from 'node:path'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { readUpdate } from '../../cli/import/updates.ts'
import { openBackends } from '../../shared/backends.ts'
import { mergeIn } from '../../shared/documents/merge-in.ts'
import { encode, scan } from '../../shared/update/index.ts'
import { docOf, textOf, typing, updatesOf, updateWith } from '../support/documents.js'
import { allKeys, allTexts, writeFiles } from '../support/moving.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { spawnYrelay } from '../support/yrelay.js'

const v2 = (text) => Y.encodeStateAsUpdateV2(docOf(updateWith(text)))
const IMPORT = ['import', 'files', 'in']

test('V1 and V2 files are imported, and each bad one is named', async ({ cluster }) => {
  const bad = {
    'cut.yjs': v2('A text that is cut short').subarray(0, -3),
    'zeros.yjs': Buffer.alloc(64),
    'empty.yjs': '',
    'readme.txt': 'Not an update',
    'bell\x07.yjs': updateWith('Bad name'),
    'large.yjs': updateWith('x'.repeat(2000)),
  }
  const good = { 'one.yjs': updateWith('One'), 'team/two.bin': v2('Two'), 'report.2024': v2('Three'), '.DS_Store': '?' }
  writeFiles(join(cluster.folder, 'in'), { ...good, ...bad })
  const run = (...flags) => cluster.run([...IMPORT, ...flags], { MAX_DOCUMENT_BYTES: 1000 })

  expect(await run('--dry-run')).toMatchObject({ code: 2, stdout: 'Dry run: 6 failed, 3 new\n' })
  expect([await allKeys(cluster.store), await cluster.redis.call('DBSIZE')]).toEqual([[], 0])

  const { code, stdout, stderr } = await run()
  expect([code, stdout]).toEqual([2, 'Import: 6 failed, 3 new\n'])
  for (const name of Object.keys(bad)) expect(stderr).toContain(`${name.replace('\x07', '\\u0007')}: `)
  expect(await allTexts(cluster.documents())).toEqual({ one: 'One', 'team/two': 'Two', 'report.2024': 'Three' })
})

test('a V2 update is never taken for a shorter one, nor a V1 update of deletes for V2', () => {
  const whole = v2('Some text')
  for (let length = 3; length < whole.length; length++) expect(() => readUpdate(whole.subarray(0, length))).toThrow()
  const [typed, deletes] = updatesOf(typing('abc'), (doc) => doc.getText('text').delete(0, 1))
  expect(textOf(typed, encode(readUpdate(deletes)))).toBe('bc')
})

test('a V2 update that claims billions of structs is refused at once', () => {
  const whole = v2('Some text')
  // It ends with one section, its one struct, a first clock of 0, and no deletes.
  const damaged = Uint8Array.of(...whole.subarray(0, -3), 0xff, 0xff, 0xff, 0xff, 0x0f, 0, 0)
  expect(() => readUpdate(damaged)).toThrow(/neither V2 \(it ends too soon/)
})

test('it merges, shows in open rooms with no worker, and leaves the deleted deleted', async ({ cluster }) => {
  const [first, second] = updatesOf(typing('Old'), typing(' and new'))
  const documents = cluster.documents()
  await documents.apply('known', first)
  await documents.delete('gone')
  const server = await cluster.server()
  const [known, fresh] = [await cluster.join(server, 'known'), await cluster.join(server, 'fresh')]
  known.text.insert(0, 'Mine: ')
  writeFiles(join(cluster.folder, 'in'), {
    known: Y.mergeUpdates([first, second]),
    fresh: v2('Fresh'),
    gone: v2('Back'),
  })

  expect(await cluster.run(IMPORT)).toMatchObject({ code: 0, stdout: 'Import: 1 deleted, 1 merged, 1 new\n' })
  await known.untilText('Mine: Old and new')
  await fresh.untilText('Fresh')
  expect(await documents.get('gone')).toBeUndefined()

  cluster.worker()
  await cluster.untilDrained()
  const keys = await allKeys(cluster.store)
  expect(await cluster.run(IMPORT)).toMatchObject({ code: 0, stdout: 'Import: 1 deleted, 2 unchanged\n' })
  expect([await allKeys(cluster.store), await cluster.redis.call('DBSIZE')]).toEqual([keys, 0])
})

test('two files are not mixed into one room', async ({ cluster }) => {
  writeFiles(join(cluster.folder, 'in'), { 'a.yjs': v2('Same'), 'a.bin': v2('Same') })
  expect(await cluster.run(IMPORT)).toMatchObject({ code: 2, stderr: expect.stringContaining('the same room as a.') })
  expect(await allTexts(cluster.documents())).toEqual({ a: 'Same' })
})

test('a run that died before telling an open room tells it when repeated', async ({ cluster }) => {
  const editor = await cluster.join(await cluster.server())
  const backends = openBackends({ log: cluster.openLog(), store: cluster.store }, 0)
  const update = scan(updateWith('Imported'))
  backends.log.faults.append = () => Promise.reject(new Error('lost'))
  await expect(mergeIn(backends, 'room', update)).rejects.toMatchObject({ code: 'unavailable' })
  delete backends.log.faults.append
  expect(await mergeIn(backends, 'room', update)).toBe('unchanged')
  await editor.untilText('Imported')
})

test('an outage stops it, and the next run finishes the job', async ({ cluster }) => {
  const texts = Object.fromEntries(Array.from({ length: 400 }, (_, index) => [`doc-${index}`, `Text ${index}`]))
  writeFiles(
    join(cluster.folder, 'in'),
    Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, v2(text)])),
  )
  const run = spawnYrelay(IMPORT, cluster.settings, { cwd: cluster.folder })
  await until(async () => (await allKeys(cluster.store)).length > 0)
  await cluster.redis.kill()
  expect([await run.exited, run.output]).toEqual([5, expect.stringContaining('The log is unavailable')])

  await cluster.redis.start()
  expect((await cluster.run(IMPORT)).stdout).toMatch(/^Import: \d+ new, \d+ unchanged\n$/)
  expect(await allKeys(cluster.store)).toHaveLength(400)
  expect(await allTexts(cluster.documents())).toEqual(texts)
})
