import { request } from 'node:http'
import { expect } from 'vitest'
import { listOmitted } from '../../server/http/api/content-headers.ts'
import { MAX_BODY_BYTES } from '../../shared/content/limits.ts'
import { apiOf, problemOf } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { rootOf } from '../support/content.js'
import { documentWithImage } from '../support/documents.js'
import { test, withEachProtocol } from '../support/test.js'
import { until } from '../support/until.js'

const MARKDOWN = { format: 'markdown', editor: 'tiptap' }
const paragraph = (...content) => ({ type: 'doc', content: [{ type: 'paragraph', content }] })

withEachProtocol((test) => {
  test('a write creates the document, is seen live on another server, and is credited to its user', async ({
    cluster,
  }) => {
    const [one, other] = await cluster.servers(2, { auth: { publicKey } })
    const client = await cluster.join(other, 'room', { token: tokenFor('rw') })
    const root = rootOf(one, { token: tokenFor('rw', { sub: 'agent' }) })
    expect(problemOf(await root.get())).toBe('404 not-found')
    expect(problemOf(await root.patch({ edits: [{ append: 'x' }] }))).toBe('404 not-found')
    expect((await root.putText('Ship on Monday')).status).toBe(204)
    await client.untilText('Ship on Monday')
    expect((await root.patch({ edits: [{ find: 'Monday', replace: 'Friday' }] })).status).toBe(204)
    await client.untilText('Ship on Friday')
    expect(Object.values(await cluster.documents().authors('room'))).toEqual(['agent', 'agent'])
  })
})

test('a root is read in each format, under one ETag, and HTML cannot run', async ({ cluster }) => {
  const server = await cluster.server()
  const root = rootOf(server, { root: 'default' })
  await root.put('# Plan\n\n**Bold** \\<script>\n', MARKDOWN)
  expect(await apiOf(server).json('/docs/room/content')).toEqual({
    roots: [{ name: 'default', kind: 'xml', editor: 'tiptap' }],
  })

  const [json, text, markdown, html] = await Promise.all(
    [{}, { format: 'text' }, { format: 'markdown' }, { format: 'html' }].map((query) => root.get(query)),
  )
  expect(json.body.content.map(({ type }) => type)).toEqual(['heading', 'paragraph'])
  expect(text.text).toMatch(/^Plan\n+Bold <script>/)
  expect(markdown.text).toContain('**Bold**')
  expect(html.text).toContain('<strong>Bold</strong>')
  expect(html.text).not.toContain('<script')
  expect([text, markdown, html].map(({ headers }) => headers.get('content-type'))).toEqual(
    ['plain', 'markdown', 'html'].map((type) => `text/${type}; charset=utf-8`),
  )
  expect(html.headers.get('content-security-policy')).toBe("sandbox; default-src 'none'")
  expect(html.headers.get('x-content-type-options')).toBe('nosniff')
  expect(new Set([json, text, markdown, html].map(({ headers }) => headers.get('etag'))).size).toBe(1)

  const appends = server.log.count('append')
  expect((await root.put(markdown.text, {}, { 'content-type': 'text/markdown' })).status).toBe(204)
  expect(server.log.count('append')).toBe(appends)
})

test('ETags make reads and writes conditional, and go by the root alone', async ({ cluster }) => {
  const server = await cluster.server()
  const root = rootOf(server)
  expect(problemOf(await root.putText('a', {}, { 'if-match': '*' }))).toBe('412 precondition-failed')
  expect((await root.putText('one', {}, { 'if-none-match': '*' })).status).toBe(204)
  expect(problemOf(await root.putText('again', {}, { 'if-none-match': '*' }))).toBe('412 precondition-failed')
  const etag = (await root.get()).headers.get('etag')
  await rootOf(server, { root: 'other' }).put([1], {}, { 'if-none-match': '*' })
  for (const header of [etag, `W/${etag}`, `"x", ${etag.replace(/"$/, '-gzip"')}`])
    expect((await root.get({}, { 'if-none-match': header })).status).toBe(304)

  expect(problemOf(await root.putText('two', {}, { 'if-none-match': etag }))).toBe('412 precondition-failed')
  expect((await root.putText('two', {}, { 'if-match': etag })).status).toBe(204)
  expect(problemOf(await root.putText('three', {}, { 'if-match': etag }))).toBe('412 precondition-failed')
  expect(problemOf(await root.patch({ edits: [{ append: '!' }] }, {}, { 'if-match': '' }))).toBe(
    '412 precondition-failed',
  )
  expect((await root.get({}, { 'if-none-match': etag })).body).toBe('two')
})

test('what a format cannot show is named in a header that pages may read, whatever its name', async ({ cluster }) => {
  const root = rootOf(await cluster.server(), { root: 'default' })
  const name = 'é, 😀\r\nSet-Cookie: a'
  await root.put(paragraph({ type: 'text', text: 'Hello', marks: [{ type: name }] }), { editor: 'tiptap' })
  const { headers } = await root.get({ format: 'markdown' }, { origin: 'http://localhost:5173' })
  expect(headers.get('yrelay-omitted').split(', ').map(decodeURIComponent)).toEqual([expect.stringContaining(name)])
  expect(headers.get('access-control-expose-headers')).toBe('etag,retry-after,Yrelay-Base,Yrelay-Omitted')
  expect((await root.get()).headers.has('yrelay-omitted')).toBe(false)

  expect(listOmitted(['x'.repeat(5000), '\ud800', '+1'])).toBe('%EF%BF%BD, %2B1, +1')
  expect(listOmitted(Array.from({ length: 5000 }, String)).length).toBeLessThan(1040)
})

test('bodies are taken as curl and other languages send them', async ({ cluster }) => {
  const root = rootOf(await cluster.server())
  const utf16 = (text) => Buffer.from(text, 'utf16le')
  for (const [text, body, type] of [
    ['a=1&b=%20+é', Buffer.from('a=1&b=%20+é'), 'application/x-www-form-urlencoded'],
    ['Notepad é', Buffer.from('\ufeffNotepad é'), 'text/plain; charset=iso-8859-1'],
    ['PowerShell é😀', utf16('\ufeffPowerShell é😀'), 'application/octet-stream'],
    ['Java é', utf16('\ufeffJava é').swap16(), 'text/plain; charset=UTF-16'],
    ['Windows é€', Buffer.from('Windows \xe9\x80', 'latin1'), 'text/plain;charset="Windows-1252"'],
    ['', Buffer.alloc(0), 'text/plain'],
  ]) {
    expect((await root.putText(body, {}, { 'content-type': type })).status).toBe(204)
    expect(await root.text()).toBe(text)
  }
  await root.put('\ufeff"JSON"', {}, { 'content-type': 'text/plain;charset=UTF-8' })
  await root.patch({ edits: [{ append: '!' }] }, {}, { 'content-type': 'application/x-www-form-urlencoded' })

  expect((await root.putText(Buffer.from('é', 'latin1'))).body).toMatchObject({
    status: 400,
    detail: expect.stringContaining('not UTF-8'),
  })
  for (const headers of [
    { 'content-type': 'text/plain; charset=klingon' },
    { 'content-type': 'multipart/form-data; boundary=a' },
    { 'content-encoding': 'gzip' },
  ])
    expect(problemOf(await root.putText('lost', {}, headers))).toBe('415 unsupported-type')
  expect(problemOf(await root.patch({}, {}, { 'content-type': 'application/merge-patch+json' }))).toBe(
    '415 unsupported-type',
  )
  expect(await root.text()).toBe('JSON!')
})

test('a root may have any name', async ({ cluster }) => {
  const server = await cluster.server({ path: '/yjs' })
  const mounted = { http: `${server.http}/yjs` }
  const names = ['', '-', 'a/b', '100%', '%2F', 'a b?#+', '__proto__', 'é😀', 'line\nbreak', 'content']
  for (const root of names) await rootOf(mounted, { root }).putText(`in ${root}`)
  for (const root of ['.', '..']) await rootOf(mounted, { root: '' }).putText(`in ${root}`, { root })
  for (const root of names) expect(await rootOf(mounted, { root }).text()).toBe(`in ${root}`)

  const { doc } = await cluster.join({ url: `${server.url}/yjs` })
  for (const root of [...names, '.', '..']) expect(doc.getText(root).toString()).toBe(`in ${root}`)
  expect(problemOf(await rootOf(mounted).get({ root: '.' }))).toBe('400 invalid-request')
})

test('maps and arrays take a JSON Patch, and no format of text', async ({ cluster }) => {
  const root = rootOf(await cluster.server(), { root: 'settings' })
  const patch = (operations) => root.patch(operations, {}, { 'content-type': 'application/json-patch+json' })
  await root.put({ dark: true, tags: ['a'] })
  expect((await patch([{ op: 'add', path: '/tags/-', value: 'b' }])).status).toBe(204)
  expect(
    problemOf(
      await patch([
        { op: 'remove', path: '/tags' },
        { op: 'test', path: '/dark', value: false },
      ]),
    ),
  ).toBe('409 conflict')
  expect(problemOf(await root.get({ format: 'markdown' }))).toBe('406 not-acceptable')
  expect(problemOf(await root.put('# Plan', { format: 'markdown' }))).toBe('415 unsupported-type')
  expect(problemOf(await root.get({ editor: 'word' }))).toBe('400 invalid-request')
  expect((await root.get()).body).toEqual({ dark: true, tags: ['a', 'b'] })
})

test('a body that is too large is refused before it is sent, and the limit on documents holds', async ({ cluster }) => {
  const server = await cluster.server({ maxDocumentBytes: 1000 })
  const headers = { 'content-length': MAX_BODY_BYTES + 1 }
  const early = request(`${server.http}/api/v1/docs/room/content/text`, { method: 'PUT', headers })
  early.flushHeaders()
  expect((await new Promise((resolve) => early.on('response', resolve))).statusCode).toBe(413)
  early.destroy()

  const root = rootOf(server)
  expect((await root.putText('x'.repeat(2000))).body.detail).toContain('MAX_DOCUMENT_BYTES')
  expect(problemOf(await root.get())).toBe('404 not-found')
  await root.putText('x'.repeat(600))
  expect(problemOf(await root.patch({ edits: [{ append: 'y'.repeat(600) }] }))).toBe('413 too-large')
  await cluster.documents().delete('room')
  expect([problemOf(await root.get()), problemOf(await root.putText('back'))]).toEqual(['404 deleted', '410 deleted'])
})

test('content that does not fit in the memory budget is refused by name', async ({ cluster }) => {
  await cluster.seed('room', documentWithImage(4e6))
  const root = rootOf(await cluster.server({ workMemoryBytes: 16e6 }))
  for (const { body } of [await root.get(), await root.putText('new')])
    expect(body).toMatchObject({ status: 413, detail: expect.stringContaining('WORK_MEMORY_BYTES') })
})

test("a version's content is read as the document's is", async ({ cluster }) => {
  const [root, documents] = [rootOf(await cluster.server()), cluster.documents()]
  await root.putText('Draft')
  const { id: version } = await documents.createVersion('room')
  await root.putText('Final')
  await documents.putContent('room', 'later', [1])
  expect((await root.get({ version })).body).toBe('Draft')
  expect(await documents.listRoots('room', { version })).toEqual([{ name: 'text', kind: 'text', editor: 'none' }])
  expect(problemOf(await root.get({ version, pin: true }))).toBe('400 invalid-request')
  expect(problemOf(await root.get({ version: 'other' }))).toBe('404 not-found')
})

test.for([
  ['tiptap', 'default', paragraph({ type: 'text', text: 'Hello' })],
  ['blocknote', 'document-store', [{ type: 'paragraph', content: 'Hello' }]],
])(
  'a %s template that is created as plain JSON is pointed to the route that repairs it',
  async ([editor, name, template], { cluster }) => {
    const server = await cluster.server()
    const api = apiOf(server)
    const route = `/docs/room/content/${name}?editor=${editor}`
    expect(await api.put('/docs/room', { [name]: template })).toMatchObject({
      status: 201,
      body: { warnings: [expect.stringContaining(`PUT /api/v1${route}`)] },
    })
    await until(() => cluster.lines.some(({ level, message }) => level === 'warn' && message.includes(route)))
    expect(await api.json('/docs/room')).toEqual({ [name]: template })

    expect((await api.put(route, template)).status).toBe(204)
    expect(await api.json('/docs/room/content')).toEqual({ roots: [{ name, kind: 'xml', editor }] })
    expect((await rootOf(server, { root: name }).text()).trim()).toBe('Hello')
    expect((await api.put('/docs/shapes', { shapes: [{ type: 'circle', props: {} }] })).body).toHaveLength(0)
  },
)

test("a template is warned of also if its root's name has half of a surrogate pair", async ({ cluster }) => {
  expect(await apiOf(await cluster.server()).put('/docs/room', { '\ud83d': paragraph() })).toMatchObject({
    status: 201,
    body: { warnings: [expect.stringContaining('/content/%EF%BF%BD?')] },
  })
})

test('the library and the command line read and write content', async ({ cluster }) => {
  const documents = cluster.documents()
  expect([await documents.listRoots('room'), await documents.getContent('room', 'text')]).toEqual([
    undefined,
    undefined,
  ])
  await documents.putContent('room', 'todo', ['write'])
  await documents.patchContent('room', 'todo', [{ op: 'add', path: '/-', value: 'ship' }])
  const { content, etag } = await documents.getContent('room', 'todo')
  expect(content).toEqual(['write', 'ship'])
  await documents.putContent('room', 'todo', [], { ifMatch: etag })
  await expect(documents.putContent('room', 'todo', [1], { ifMatch: etag })).rejects.toMatchObject({
    code: 'precondition-failed',
  })
  for (const [root, value, options] of [
    [undefined, []],
    ['text', 1, { format: 'text' }],
    ['text', 'a', { format: 'pdf' }],
    ['text', undefined],
  ])
    await expect(documents.putContent('room', root, value, options)).rejects.toMatchObject({ code: 'invalid-request' })

  const docs = (command, input) => cluster.run(['docs', ...command.split(' ')], {}, { input })
  await docs('write room text --format text --user ada', 'Ship on Monday\n')
  const { stdout, stderr } = await docs('read room text --format text --pin')
  expect(stdout).toBe('Ship on Monday\n')
  await documents.patchContent('room', 'text', { edits: [{ append: 'Really' }] })
  await docs(
    `patch room text --base ${/Base: (\w+)/.exec(stderr)[1]}`,
    '{ "edits": [{ "find": "Monday", "replace": "Friday" }] }',
  )
  expect((await documents.getContent('room', 'text', { format: 'text' })).content).toBe('Ship on Friday\nReally')
  expect((await docs('roots room')).stdout).toMatch(/^text +text +none$/m)
})
