import * as Y14 from '@y/y'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { apiOf, embeddedTest as test, problemOf } from '../support/api.js'
import { publicKey, sign } from '../support/auth.js'
import { textOf } from '../support/documents.js'
import { until } from '../support/until.js'
import { editorOf, ON } from './kept.js'

const SIGNS = { kept: '=', inserted: '+', deleted: '-' }
const brief = ({ runs }) => runs.map(({ user, change, text }) => `${user}${SIGNS[change]}${text}`)
const tokenOf = (user, access) => sign({ sub: user, yrooms: { '*': access } })
const lastChange = async (documents, room = 'room') => (await documents.history(room)).changes[0]

test('moments, diffs, restores and rollbacks over HTTP, for those who may', async ({ cluster }) => {
  const server = await cluster.server({ ...ON, auth: { publicKey } })
  const documents = cluster.documents(ON)
  const [reader, writer, admin] = ['read-only', 'rw', 'admin'].map((access) => apiOf(server, tokenOf(access, access)))
  const { add, remove } = editorOf(documents)
  await add('ada', 'one two')
  const { id: first } = await lastChange(documents)
  const version = await documents.createVersion('room')
  await remove('bo', 'one ')
  await add('"><i>', ' <b>&')

  for (const at of [first, version.id]) {
    expect(await writer.json(`/docs/room?at=${at}`)).toEqual({ text: 'one two' })
    expect(await writer.json(`/docs/room/content/text?at=${at}`)).toBe('one two')
    expect(brief(await writer.json(`/docs/room/diff/text?from=${at}`))).toEqual(['bo-one ', 'ada=two', '"><i>+ <b>&'])
    expect(brief(await writer.json(`/docs/room/diff/text?to=${at}`))).toEqual(['ada+one two'])
  }
  const { body: latest } = await writer.get(`/docs/room?at=${(await lastChange(documents)).id}`)
  expect([textOf(latest), Buffer.from(latest).includes('one ')]).toEqual(['two <b>&', false])
  const { body: html, headers } = await writer.get(`/docs/room/diff/text?from=${first}&format=html`)
  expect(String(Buffer.from(html))).toMatch(
    /<del data-user="bo".*>one <\/del>.*<ins data-user="&quot;.*> &lt;b&gt;&amp;</,
  )
  expect(headers.get('content-security-policy')).toMatch(/sandbox/)

  const { body: kept } = await writer.post('/docs/room/versions', { at: first })
  expect(await documents.getVersionJson('room', kept.id)).toEqual({ text: 'one two' })
  expect(brief(await documents.diff('room', 'text', { from: kept.id }))[0]).toBe('bo-one ')
  expect((await writer.put(`/docs/old?from=room&at=${first}`)).status).toBe(201)
  expect(brief(await documents.blame('old', 'text'))).toEqual(['rw=one two'])

  for (const path of [
    `?at=${first}`,
    `/content?at=${first}`,
    `/content/text?at=${first}`,
    '/diff/text',
    '/blame/text',
    '/attributions',
  ])
    expect.soft(problemOf(await reader.get(`/docs/room${path}`)), path).toBe('403 forbidden')
  const copier = apiOf(server, sign({ sub: 'cy', yrooms: { room: 'read-only', mine: 'rw' } }))
  expect(problemOf(await copier.put(`/docs/mine?from=room&at=${first}`))).toBe('403 forbidden')
  expect(problemOf(await writer.post('/docs/room/restore', { at: first }))).toBe('403 forbidden')
  expect(problemOf(await writer.post('/docs/room/rollback', { user: 'bo' }))).toBe('403 forbidden')

  const editor = await cluster.join(server, 'room', { token: tokenOf('cy', 'rw') })
  await Promise.all([1, 2].map(() => admin.post('/docs/room/rollback', { user: 'bo' })))
  await editor.untilText('one two <b>&')
  const blame = await writer.json('/docs/room/blame/text')
  expect(blame.runs[0]).toMatchObject({ text: 'one ', user: 'ada', restored: { user: 'admin' } })
  const { from, to, restored } = await lastChange(documents)
  expect(restored).toBe(true)
  await until(() => Date.now() > Date.parse(to))
  await admin.post('/docs/room/rollback', { from, to })
  await editor.untilText('two <b>&')
  await admin.post(`/docs/room/versions/${version.id}/restore`)
  await editor.untilText('one two')
  expect(brief(await documents.blame('room', 'text'))).toEqual(['ada=one ', 'ada=two'])
})

test('bad requests, and moments without history, are refused by their cause', async ({ cluster }) => {
  await cluster.documents().create('room', { text: 'old' })
  await cluster.documents().flush('room')
  const [off, api] = [apiOf(await cluster.server()), apiOf(await cluster.server(ON))]
  await editorOf(cluster.documents(ON)).add('ada', ' new')
  expect((await api.json('/docs/room/blame/text')).runs[0]).toEqual({
    text: 'old',
    change: 'kept',
    user: null,
    time: null,
  })

  const [past, future] = ['2001-01-01T00:00:00Z', '2999-01-01']
  for (const [answer, problem, detail] of [
    [off.get(`/docs/room?at=${future}`), '409 no-history', /HISTORY_KEEP/],
    [off.get('/docs/room/blame/text'), '409 no-history', /HISTORY_KEEP/],
    [off.post('/docs/room/rollback', { user: 'ada' }), '409 no-history', /HISTORY_KEEP/],
    [api.get(`/docs/room/diff/text?from=${past}`), '409 no-history', /starts at 2\d{3}-/],
    [api.post('/docs/room/restore', { at: past }), '409 no-history', /starts at/],
    [api.get('/docs/room?at=yesterday'), '400 invalid-request', /"at" must be an ISO time/],
    [api.get('/docs/room?at=2999-02-30'), '400 invalid-request', /ISO time/],
    [api.get('/docs/room/diff/text?to=2999-01-01T00:00'), '400 invalid-request', /"to".*zone/],
    [api.get(`/docs/room?at=${'1'.repeat(14)}-${'a'.repeat(16)}`), '404 not-found', /version/],
    [api.get('/docs/other/diff/text'), '404 not-found', /document/],
    [api.get(`/docs/room/content/text?at=${future}&pin=true`), '400 invalid-request', /pinned/],
    [api.put(`/docs/other?at=${future}`, {}), '400 invalid-request', /"from"/],
    [api.post('/docs/room/rollback', {}), '400 invalid-request', /whose edits/],
    [api.post('/docs/room/rollback', { usr: 'ada', to: future }), '400 invalid-request', /"usr"/],
    [api.post('/docs/room/rollback', { user: 'ada', roots: ['txet'] }), '400 invalid-request', /"txet"/],
  ])
    expect.soft([problemOf(await answer), (await answer).body.detail]).toEqual([problem, expect.stringMatching(detail)])
  expect(await api.json(`/docs/room?at=${future}`)).toEqual({ text: 'old new' })
})

test('a replaced word is shown and comes back whole, before what others added to its replacement', async ({
  cluster,
}) => {
  const documents = cluster.documents(ON)
  await documents.create('room', { text: 'on Monday' }, { user: 'ada' })
  const { id: from } = await lastChange(documents)
  await documents.patchContent('room', 'text', { edits: [{ find: 'Monday', replace: 'Friday' }] }, { user: 'bo' })
  await documents.patchContent('room', 'text', { edits: [{ append: '!' }] }, { user: 'cy' })
  expect(brief(await documents.diff('room', 'text', { from }))).toEqual(['ada=on ', 'bo-Monday', 'bo+Friday', 'cy+!'])
  await documents.rollback('room', { user: 'bo' })
  expect(await documents.getJson('room')).toEqual({ text: 'on Monday!' })
})

test('each part of a nested map has its own author', async ({ cluster }) => {
  const documents = cluster.documents(ON)
  const edit = (user, change) => documents.edit('room', (doc) => void change(doc.getMap('cards')), { user })
  await edit('ada', (cards) =>
    cards.set(
      'a/b',
      new Y.Map([
        ['size', 1],
        ['title', new Y.Text('Plan')],
      ]),
    ),
  )
  const { id: from } = await lastChange(documents)
  expect((await documents.diff('room', 'cards')).entries).toMatchObject([
    { path: '/a~1b', after: { size: 1, title: 'Plan' }, user: 'ada' },
  ])
  await edit('bo', (cards) => cards.get('a/b').get('title').insert(4, ' B'))
  await edit('cy', (cards) => cards.get('a/b').set('size', 2))
  const byPath = ({ entries }) => entries.toSorted((a, b) => a.path.localeCompare(b.path))
  expect(byPath(await documents.diff('room', 'cards', { from }))).toMatchObject([
    { path: '/a~1b/size', before: 1, after: 2, user: 'cy' },
    { path: '/a~1b/title', before: 'Plan', after: 'Plan B', user: 'bo', runs: [{ user: 'ada' }, { user: 'bo' }] },
  ])
  expect(await documents.blame('room', 'cards', { format: 'html' })).toMatch(
    /<dt>\/a~1b\/size<\/dt><dd><ins data-user="cy"/,
  )
  await documents.rollback('room', { user: 'ada' })
  expect(await documents.getJson('room')).toEqual({ cards: { 'a/b': { size: 2, title: ' B' } } })
})

test("Yjs 14's text is compared and rolled back, and its renderer shows the attributions", async ({ cluster }) => {
  const documents = cluster.documents(ON)
  const doc = new Y14.Doc()
  async function edit(user, change) {
    const before = Y14.encodeStateVector(doc)
    doc.transact(change)
    await documents.apply('room', Y14.encodeStateAsUpdate(doc, before), { user })
  }
  const paragraph = new Y14.Node('paragraph')
  await edit('ada', () => (doc.get('default').insert(0, [paragraph]), paragraph.insert(0, 'one two')))
  const { id: from } = await lastChange(documents)
  await edit('bo', () => (paragraph.delete(0, 4), paragraph.insert(3, '!')))
  await edit('cy', () => paragraph.format(0, 3, { strong: {} }))
  const diff = await documents.diff('room', 'default', { from })
  expect(brief(diff)).toEqual(['bo-one ', 'ada=two', 'bo+!', 'ada=\n'])
  expect(diff.runs[1].formatted).toMatchObject([{ name: 'strong', before: null, after: {}, user: 'cy' }])

  const bytes = await documents.attributions('room', { from })
  const attributions = Y14.decodeContentMap(bytes)
  expect(Buffer.from(Y14.encodeContentMap(attributions))).toEqual(Buffer.from(bytes))
  const older = new Y14.Doc()
  Y14.applyUpdate(older, await documents.get('room', { at: from }))
  const renderer = Y14.createDiffRenderer(older, doc, { attributions })
  expect(paragraph.toDelta({ renderer }).toJSON().children).toMatchObject([
    { insert: 'one ', attribution: { delete: ['bo'], deleteAt: expect.any(Number) } },
    { insert: 'two', attribution: { format: { strong: ['cy'] } } },
    { insert: '!', attribution: { insert: ['bo'] } },
  ])
  await documents.rollback('room', { user: 'bo' })
  expect((await documents.getContent('room', 'default', { format: 'markdown' })).content).toBe('one **two**\n')
})

test("rich text in each editor's shape is compared, and rolled back within its schema", async ({ cluster }) => {
  const documents = cluster.documents(ON)
  for (const editor of ['tiptap', 'prosemirror', 'blocknote', 'lexical', 'quill']) {
    const lexical = (...blocks) => ({
      root: {
        type: 'root',
        children: blocks.map((runs) => ({
          type: 'paragraph',
          children: runs.map(([text, format = 0]) => ({ type: 'text', text, format })),
        })),
      },
    })
    const states =
      editor === 'lexical'
        ? [
            lexical([['one two three']]),
            lexical([['one '], ['two', 1]], [['spam']]),
            lexical([['one '], ['two', 1]], [['spam eggs']]),
          ]
        : ['one two three', 'one **two**\n\n## spam', 'one **two**\n\n## spam eggs']
    const options = { editor, format: editor === 'lexical' ? 'json' : 'markdown' }
    const read = async (format) => (await documents.getContent(editor, 'root', { format, editor })).content.trim()
    for (const [index, user] of ['ada', 'bo', 'cy'].entries())
      await documents.putContent(editor, 'root', states[index], { ...options, user })

    const { id: from } = (await documents.history(editor)).changes.at(-1)
    const { runs } = await documents.diff(editor, 'root', { from })
    const textOf = (isWanted) =>
      runs
        .flatMap((run) => (isWanted(run) ? run.text : []))
        .join('')
        .trim()
    expect
      .soft(
        textOf(({ change }) => change !== 'inserted'),
        editor,
      )
      .toBe('one two three')
    expect
      .soft(
        textOf(({ change }) => change !== 'deleted'),
        editor,
      )
      .toBe('one two\nspam eggs')
    expect
      .soft(
        textOf(({ user }) => user === 'cy'),
        editor,
      )
      .toBe('eggs')
    await documents.rollback(editor, { user: 'bo' })
    const markdown = (await read('markdown')).replace('&#x20;', '')
    // Quill has one flat text, so what stays of a removed line joins the one before.
    if (editor === 'quill') expect.soft(markdown).toBe('one two three eggs')
    else expect.soft(markdown, editor).toBe(`one two three\n\n${editor === 'lexical' ? '' : '## '}eggs`)
  }
})

test('a rollback keeps the table, and the block, that others wrote in', async ({ cluster }) => {
  const documents = cluster.documents(ON)
  const put = (room, user, body) => documents.putContent(room, 'root', body, { editor: room, format: 'markdown', user })
  const shapeOf = (node) => node.text ?? (node.content ?? []).map(shapeOf)
  await put('tiptap', 'ada', '| a | b |\n|-|-|\n| c | d |\n\n- item')
  await put('tiptap', 'bo', '| a | b |\n|-|-|\n| c | d mine |\n\n- item')
  await documents.rollback('tiptap', { user: 'ada' })
  expect(shapeOf((await documents.getContent('tiptap', 'root')).content)).toEqual([
    [
      [[[]], [[]]],
      [[[]], [[' mine']]],
    ],
  ])

  await put('blocknote', 'ada', 'Title')
  await put('blocknote', 'bo', '# Title')
  await put('blocknote', 'cy', '# Title now')
  await documents.rollback('blocknote', { user: 'bo' })
  const { content: blocks } = await documents.getContent('blocknote', 'root')
  expect(blocks.map((block) => [block.type, shapeOf(block)])).toEqual([
    ['paragraph', ['Title']],
    ['heading', [' now']],
  ])
  expect(new Set(blocks.map(({ id }) => id)).size).toBe(2)
})
