import { schema } from 'prosemirror-schema-basic'
import { expect } from 'vitest'
import { prosemirrorJSONToYDoc, yXmlFragmentToProseMirrorRootNode } from 'y-prosemirror'
import * as Y from 'yjs'
import { apiOf } from '../support/api.js'
import { docOf } from '../support/documents.js'
import { test } from '../support/test.js'

const text = (text, ...marks) => ({ type: 'text', text, ...(marks.length > 0 && { marks }) })
const link = { type: 'link', attrs: { href: 'https://example.com', title: null } }
const NODES = [
  { type: 'heading', attrs: { level: 2 }, content: [text('Übersicht 😀')] },
  { type: 'paragraph' },
  {
    type: 'blockquote',
    content: [
      {
        type: 'paragraph',
        content: [
          text('bold ', { type: 'strong' }),
          text('and linked', link, { type: 'strong' }),
          text(' plain'),
          { type: 'hard_break' },
          { type: 'image', attrs: { src: 'cat.png' } },
          text('after', { type: 'em' }),
        ],
      },
    ],
  },
]
const asDocument = (content) => schema.nodeFromJSON({ type: 'doc', content }).toJSON()

test('JSON becomes texts, arrays and maps, and is read back', async ({ cluster }) => {
  const api = apiOf(await cluster.server())
  const content = { title: 'Plan 表', todo: [1, null, { a: [true] }], settings: { dark: true, sizes: [1.5] } }
  await api.put('/docs/room', content)
  expect(await api.json('/docs/room')).toEqual(content)
  const doc = docOf((await api.get('/docs/room')).body)
  const roots = { title: doc.getText('title'), todo: doc.getArray('todo'), settings: doc.getMap('settings') }
  expect(JSON.parse(JSON.stringify(roots))).toEqual(content)

  roots.settings.set('nested', new Y.Map([['list', Y.Array.from([new Y.Text('deep'), Uint8Array.of(1, 2)])]]))
  await api.patch('/docs/room', Y.encodeStateAsUpdate(doc))
  expect((await api.json('/docs/room')).settings.nested).toEqual({ list: ['deep', 'AQI='] })
})

test('y-prosemirror reads the XML that JSON makes', async ({ cluster }) => {
  const api = apiOf(await cluster.server())
  await api.put('/docs/room', { default: { $xml: NODES } })
  const fragment = docOf((await api.get('/docs/room')).body).getXmlFragment('default')
  expect(yXmlFragmentToProseMirrorRootNode(fragment, schema).toJSON()).toEqual(asDocument(NODES))
  expect(String(fragment)).toBe(String(prosemirrorJSONToYDoc(schema, asDocument(NODES)).getXmlFragment('prosemirror')))
})

test('what y-prosemirror writes is read as ProseMirror’s JSON', async ({ cluster }) => {
  const api = apiOf(await cluster.server())
  await api.put('/docs/room', Y.encodeStateAsUpdate(prosemirrorJSONToYDoc(schema, asDocument(NODES), 'default')))
  expect(asDocument((await api.json('/docs/room')).default.$xml)).toEqual(asDocument(NODES))
})

test('XML with a part that would be dropped is refused, and the part is named', async ({ cluster }) => {
  const api = apiOf(await cluster.server())
  for (const [root, detail] of [
    [{ $xml: [{ type: 'paragraph', text: 'Lost' }] }, /\$xml\[0\] has "text"/],
    [{ $xml: [{ type: 'text', text: '', content: [text('Lost')] }] }, /\$xml\[0\] is a text node with "content"/],
    [{ $xml: [{ type: 'paragraph', children: [text('Lost')] }] }, /\$xml\[0\].*"children"/],
    [{ $xml: [{ type: 'paragraph', content: [text('a', { type: 'link', href: 'Lost' })] }] }, /marks.*"href"/],
    [{ $xml: [], title: 'Lost' }, /"title"/],
  ]) {
    const { status, body } = await api.put('/docs/room', { default: root })
    expect.soft([status, body.detail]).toEqual([400, expect.stringMatching(detail)])
  }
  expect((await api.get('/docs/room')).status).toBe(404)
})
