import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { describe, expect } from 'vitest'
import * as Y from 'yjs'
import { docOf, textOf, updateWith } from '../support/documents.js'
import { EMBEDDED, embeddedDocuments, writeFiles } from '../support/moving.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { ROOT } from '../support/yrelay.js'

describe.each([
  ['on a cluster', {}, (cluster) => cluster.documents()],
  ['embedded', EMBEDDED, embeddedDocuments],
])('%s', (_, settings, open) => {
  test('editors see a put, a restore and a delete as they happen', { timeout: 120_000 }, async ({ cluster }) => {
    const docs = (args, options) => cluster.run(['docs', ...args], settings, options)
    const editor = await cluster.join(await cluster.spawn(undefined, settings), 'team/plan')

    expect((await docs(['put', 'team/plan'], { input: '{"text":"First"}' })).code).toBe(0)
    await editor.untilText('First')
    const { id } = await open(cluster).createVersion('team/plan', { name: 'Draft' })
    expect((await docs(['put', 'team/plan', '--merge'], { input: updateWith('!') })).code).toBe(0)
    await until(() => editor.text.length === 'First!'.length)

    const [list, versions, update, earlier] = await Promise.all([
      docs(['list', 'team/', '--json']),
      docs(['versions', 'team/plan']),
      docs(['get', 'team/plan'], { encoding: 'buffer' }),
      docs(['get', 'team/plan', id, '--json']),
    ])
    expect(JSON.parse(list.stdout)).toEqual([{ name: 'team/plan' }])
    expect(versions.stdout).toMatch(new RegExp(`^ID +CREATED +KIND +NAME +AUTHORS\n${id} .* kept +Draft\n$`))
    expect(textOf(update.stdout)).toBe(editor.text.toString())
    expect(JSON.parse(earlier.stdout)).toEqual({ text: 'First' })

    const unknown = await docs(['restore', 'team/plan', id, '--root', 'other', '--root', 'text'])
    expect([unknown.code, unknown.stderr]).toEqual([1, expect.stringContaining('has a root "other"')])
    expect((await docs(['restore', 'team/plan', id, '--root', 'text'])).code).toBe(0)
    await editor.untilText('First')
    expect((await docs(['delete', 'team/plan'])).code).toBe(0)
    await until(() => editor.closes.some(({ code }) => code === 4410))
  })
})

test('each kind of failure has its exit code, and changes nothing', async ({ cluster }) => {
  const documents = cluster.documents()
  await documents.create('here', { text: 'Kept' })
  await documents.delete('gone')
  writeFiles(cluster.folder, { 'good.json': '{"text":"New"}', 'cut.json': '{"text":', 'number.json': '{"n":1}' })
  const cases = [
    [['get', 'typo'], 3, /no such document/],
    [['delete', 'her'], 3, /no such document/],
    [['versions', 'gone'], 3, /was deleted/],
    [['restore', 'here', 'nonsense'], 3, /no such version/],
    [['put', 'gone', 'good.json'], 3, /--revive/],
    [['put', 'here', 'good.json'], 4, /exists/],
    [['put', 'here', 'good.json', '--merge'], 1, /takes a Yjs update/],
    [['put', 'new', 'cut.json'], 1, /cut.json cannot be used: it is neither JSON/],
    [['put', 'new', 'number.json'], 1, /the root "n" must be/],
    [['list'], 5, /Check REDIS/, { REDIS: 'redis://127.0.0.1:1' }],
    [['list'], 1, /There is no store in/, EMBEDDED],
  ]
  const results = await Promise.all(cases.map(([args, , , settings]) => cluster.run(['docs', ...args], settings)))
  expect(results).toEqual(cases.map(([, code, text]) => ({ code, stdout: '', stderr: expect.stringMatching(text) })))
  expect((await documents.list()).docs).toEqual([{ name: 'here' }])
  expect(await documents.getJson('here')).toEqual({ text: 'Kept' })
  expect(await documents.create('her', { text: 'Not barred' })).toBe(true)
})

test('put takes V2 and UTF-16, and revives when told to', async ({ cluster }) => {
  const documents = cluster.documents()
  await documents.delete('gone')
  await Promise.all([
    cluster.run(['docs', 'put', 'v2'], {}, { input: Y.encodeStateAsUpdateV2(docOf(updateWith('Two'))) }),
    cluster.run(['docs', 'put', 'gone', '--revive'], {}, { input: Buffer.from('\ufeff{"text":"Grüße"}', 'utf16le') }),
  ])
  expect([await documents.getJson('v2'), await documents.getJson('gone')]).toEqual([{ text: 'Two' }, { text: 'Grüße' }])
})

test('what users wrote reaches a terminal as text', async ({ cluster }) => {
  const documents = cluster.documents()
  const [name, text] = ['a\u202eb', '\x1b[2J\x9b2J\u202e']
  await documents.create(name, { text }, { user: name })
  await documents.createVersion(name, { name })
  const runs = [['list'], ['versions', name], ['get', name, '--json']].map((args) => cluster.run(['docs', ...args]))
  const [list, versions, content] = (await Promise.all(runs)).map(({ stdout }) => stdout)
  expect(list).toBe('a\\u202eb\n')
  expect(versions).toMatch(/a\\u202eb +a\\u202eb/)
  expect(content).toMatch(/^[\n -~]+$/)
  expect(JSON.parse(content)).toEqual({ text })
})

test('a reader that has seen enough is no failure', async ({ cluster }) => {
  await embeddedDocuments(cluster).create('room', { text: 'x'.repeat(500_000) })
  const script = 'set -o pipefail; "$0" "$1" docs get room --json | head -c 1'
  const args = ['--norc', '-c', script, process.execPath, `${ROOT}dist/cli/main.js`]
  const options = { cwd: cluster.folder, env: { PATH: process.env.PATH } }
  expect(await promisify(execFile)('bash', args, options)).toEqual({ stdout: '{', stderr: '' })
})

test('with REDIS forgotten, an edit is not left in a log that nobody saves', async ({ cluster }) => {
  const documents = cluster.documents()
  const docs = (args, options) => cluster.run(['docs', ...args], { REDIS: '' }, options)
  await documents.create('room', { text: 'First' })
  const { id } = await documents.createVersion('room')

  const { code, stderr } = await docs(['put', 'room', '--merge'], { input: updateWith('!') })
  expect(textOf(await documents.get('room'))).toContain('!')
  expect([code, stderr]).toEqual([0, expect.stringMatching(/REDIS is not set, and there is no log in/)])
  expect((await docs(['restore', 'room', id])).code).toBe(0)
  expect(await documents.getJson('room')).toEqual({ text: 'First' })
})

test('put --merge with the wrong storage key fails, and leaves the document readable', async ({ cluster }) => {
  const [right, wrong] = ['a', 'b'].map((digit) => digit.repeat(64))
  const documents = cluster.documents({ storageKeys: [right] })
  await documents.create('room', { text: 'First' })
  const settings = { REDIS: '', STORAGE_KEYS: wrong }
  const { code, stderr } = await cluster.run(['docs', 'put', 'room', '--merge'], settings, { input: updateWith('!') })
  expect([code, stderr]).toEqual([1, expect.stringMatching(/encrypted with the key/)])
  expect(await documents.getJson('room')).toEqual({ text: 'First' })
})
