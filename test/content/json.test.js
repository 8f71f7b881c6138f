import { readFileSync } from 'node:fs'
import * as Y14 from '@y/y'
import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { toJson, toJsonWithin } from '../../shared/content/json/read.ts'
import { fromJson } from '../../shared/content/json/write.ts'
import { Tree } from '../../shared/content/tree/tree.ts'
import { memoryOfTree, NeedsMoreMemory } from '../../shared/content/tree/memory.ts'
import { scan } from '../../shared/update/index.ts'
import { collaboration, withhold } from '../support/collaboration.js'
import { docOf, updatesOf } from '../support/documents.js'
import { load13, load14, merged, outlineOfDoc, outlineOfTree, seeds } from '../support/outlines.js'
import { seeded } from '../support/random.js'
import { updateOf } from '../support/structs.js'
import { loadTrace, replay } from '../support/traces.js'
import { readJson as releasedRead } from './released/read-json.ts'
import { writeJson as releasedWrite } from './released/write-json.ts'

const sample = (name) => new Uint8Array(readFileSync(new URL(`../fixtures/editors/${name}`, import.meta.url)))
const textOf = (update) => Buffer.from(toJson(update)).toString()
const jsonOf = (update) => JSON.parse(textOf(update))
const create = (json) => Uint8Array.from(fromJson(Buffer.from(JSON.stringify(json))))
const liveOutline = (update) => outlineOfDoc(load13(update), { withIds: false })
const text = (text, ...marks) => ({ type: 'text', text, ...(marks.length > 0 && { marks }) })

function releasedText(update) {
  const asBase64 = (_, value) => (value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value)
  return JSON.stringify(releasedRead(load13(update)), asBase64)
}

function written14(write) {
  const doc = new Y14.Doc()
  write(doc)
  return Y14.encodeStateAsUpdate(doc)
}

test('what the first release showed whole is shown byte for byte as it was', () => {
  let compared = 0
  for (const seed of seeds(30)) {
    const update = merged(...collaboration(seed, { steps: 30 }).updates)
    // It dropped the embeds of an XmlText.
    if (textOf(update).includes('"$embed"')) continue
    expect(textOf(update), `seed ${seed}`).toBe(releasedText(update))
    compared++
  }
  expect(compared).toBeGreaterThan(seeds(30).length / 2)
  for (const name of ['tiptap.yjs', 'blocknote.yjs', 'quill.yjs'])
    expect(textOf(sample(name))).toBe(releasedText(sample(name)))
})

test('odd keys, numbers and characters are written as the first release wrote them', () => {
  const keys = ['b', '10', '2', '1.5', '01', '4294967295', '4294967294', '', 'a"\\\n\0\x7f\u2028', 'toJSON']
  const values = [-0, NaN, 1e21, 1e-7, 2 ** 31, -(2 ** 31), 0.1, 5n, undefined, Uint8Array.of(255), '\ufeff\b\x1f😀']
  const object = Object.fromEntries(keys.map((key) => [key, values]))
  const [update] = updatesOf((doc) => {
    for (const key of keys) doc.getMap(key).set('nested', new Y.Map(keys.map((key) => [key, { key, values, object }])))
    doc.getArray('array').push([[values], object, new Y.XmlFragment(), new Y.Text(), new Y.Map(), new Y.Array()])
    const run = new Y.XmlText()
    doc.getXmlFragment('xml').push([run, new Y.XmlText('next'), new Y.XmlText()])
    run.insert(0, keys.join(), Object.fromEntries(keys.map((key) => [key, { key }])))
  })
  expect(textOf(update)).toBe(releasedText(update))
})

test('a real editing history reads as its final text', () => {
  const trace = loadTrace('friendsforever')
  const updates = replay({ txns: trace.txns.slice(0, 3000) }).map(({ update }) => update)
  expect(jsonOf(merged(...updates))).toEqual({
    text: docOf(...updates)
      .getText('text')
      .toString(),
  })
})

test('JSON makes the document that the first release made of it', () => {
  const comment = (id) => ({ type: 'comment', attrs: { id } })
  const runs = [
    text('a', comment(1), comment(2)),
    text('b', { type: 'em' }, comment(2)),
    text(''),
    { type: 'br' },
    text('c'),
  ]
  const inputs = [
    { default: { $xml: JSON.parse(Buffer.from(sample('tiptap.json'))).content } },
    jsonOf(sample('blocknote.yjs')),
    { z: 'é😀', 1: [1.5, -1, 2 ** 40, null, { a: [] }], map: { constructor: 1, b: {} }, empty: '', none: [] },
    { default: { $xml: [{ type: 'p', attrs: { unset: null, level: 1 }, content: runs }] } },
  ]
  for (const json of inputs) {
    const released = Y.encodeStateAsUpdate(docOf(...updatesOf((doc) => releasedWrite(doc, json))))
    expect(releasedText(create(json))).toBe(releasedText(released))
  }
})

test("Lexical's lists, links and tables are there, and can be made again as they were", () => {
  const words = (node) => [node.text ?? [], node.url ?? [], ...(node.children ?? []).map(words)].flat()
  const json = textOf(sample('lexical.yjs'))
  const expected = words(JSON.parse(Buffer.from(sample('lexical.json'))).root)
  expect(expected.length).toBeGreaterThan(10)
  for (const word of expected) expect(json).toContain(JSON.stringify(word))

  for (const update of ['lexical.yjs', 'lexical-list-only.yjs'].map(sample)) {
    expect(liveOutline(create(jsonOf(update)))).toEqual(liveOutline(update))
  }
  const [list] = jsonOf(sample('lexical-list-only.yjs')).root.$xml
  expect(list).toMatchObject({
    type: '$xml-text',
    attrs: { __type: 'list' },
    types: { __state: { type: '$map', attrs: { mdListMarker: '-' } } },
    content: ['milk', 'eggs'].map((word) => ({ content: [{ type: '$map', attrs: { __type: 'text' } }, text(word)] })),
  })
})

test("Slate's blocks and a text's nested types are there, and can be made again as they were", () => {
  const block = (type, delta) => {
    const made = new Y.XmlText()
    made.setAttribute('type', type)
    made.applyDelta(delta)
    return { insert: made }
  }
  const [update] = updatesOf((doc) => {
    const link = block('link', [{ insert: 'here' }])
    doc.get('slate', Y.XmlText).applyDelta([block('paragraph', [{ insert: 'See ', attributes: { bold: true } }, link])])
    doc
      .getText('text')
      .applyDelta([{ insert: 'a' }, { insert: Y.Array.from([1, Uint8Array.of(1)]) }, { insert: { image: 1 } }])
  })
  const link = { type: '$xml-text', attrs: { type: 'link' }, content: [text('here')] }
  const bytes = { type: '$bytes', value: 'AQ==' }
  expect(jsonOf(update)).toEqual({
    slate: {
      $xml: [
        {
          type: '$xml-text',
          attrs: { type: 'paragraph' },
          content: [text('See ', { type: 'bold', attrs: true }), link],
        },
      ],
    },
    text: {
      $xml: [
        text('a'),
        { type: '$array', content: [{ type: '$value', value: 1 }, bytes] },
        { type: '$embed', value: { image: 1 } },
      ],
      direct: true,
    },
  })
  expect(liveOutline(create(jsonOf(update)))).toEqual(liveOutline(update))
})

function withAttributes(type, attributes) {
  for (const [key, value] of Object.entries(attributes)) type.setAttribute(key, value)
  return type
}

function rootOf(...blocks) {
  return updatesOf((doc) => doc.get('root', Y.XmlText).applyDelta(blocks.map((insert) => ({ insert }))))[0]
}

test('Slate blocks without properties stay apart beside other blocks, even empty ones', () => {
  const heading = withAttributes(new Y.XmlText('Title'), { type: 'heading' })
  const update = rootOf(heading, new Y.XmlText('one'), new Y.XmlText(), new Y.XmlText('two'))
  expect(jsonOf(update).root.$xml).toHaveLength(4)
  expect(liveOutline(create(jsonOf(update)))).toEqual(liveOutline(update))
})

test("a Lexical decorator between blocks keeps its state, its nulls and its nested editor's subdocument", () => {
  const image = withAttributes(new Y.XmlElement(), {
    __width: null,
    __state: new Y.Map([['alt', 'A cat']]),
    __caption: new Y.Doc({ guid: 'caption' }),
    __preview: Uint8Array.of(1),
  })
  const update = rootOf(withAttributes(new Y.XmlText('words'), { __type: 'paragraph' }), image)
  const copy = new Y.Doc()
  Y.applyUpdate(copy, create(jsonOf(update)))
  const attributes = copy.get('root', Y.XmlText).toDelta()[1].insert.getAttributes()
  expect(attributes).toEqual({
    __width: null,
    __state: expect.any(Y.Map),
    __caption: expect.any(Y.Doc),
    __preview: Uint8Array.of(1),
  })
  expect([attributes.__state.get('alt'), attributes.__caption.guid]).toEqual(['A cat', 'caption'])
})

test('the nodes of Yjs 14 read as maps, lists, texts and ProseMirror nodes', () => {
  const update = written14((doc) => {
    const node = (key) => doc.get('data').setAttr(key, new Y14.Node())
    node('map').setAttr('dark', true)
    node('list').insert(0, [1, 'two'])
    node('text').insert(0, 'words')
    node('empty')
    const both = node('both')
    both.setAttr('lang', 'en')
    both.insert(0, 'hi')
    const [heading, paragraph] = [new Y14.Node('heading'), new Y14.Node('paragraph')]
    doc.get('default').insert(0, [heading, paragraph])
    heading.setAttr('level', 1)
    heading.insert(0, 'Hello world')
    heading.format(6, 5, { strong: {} })
    paragraph.insert(0, [new Y14.Node('image')], { link: { href: '/' } })
  })
  const image = { type: 'image', marks: [{ type: 'link', attrs: { href: '/' } }] }
  const expected = {
    data: {
      map: { dark: true },
      list: [1, 'two'],
      text: 'words',
      empty: {},
      both: { $xml: [text('hi')], direct: true, attrs: { lang: 'en' } },
    },
    default: {
      $xml: [
        { type: 'heading', attrs: { level: 1 }, content: [text('Hello '), text('world', { type: 'strong' })] },
        { type: 'paragraph', content: [image], direct: true },
      ],
    },
  }
  expect(jsonOf(update)).toEqual(expected)
  expect(jsonOf(create(expected))).toEqual(expected)
})

test('what lies behind a gap in the clocks is shown, as Yjs 14 shows it', () => {
  const updates = []
  written14((doc) => {
    doc.on('update', (update) => updates.push(update))
    doc.get('text').insert(0, 'one')
    doc.get('text').insert(0, 'withheld ')
    doc.get('text').insert(12, ' two')
  })
  const update = merged(updates[0], updates[2])
  expect([jsonOf(update).text, String(load14(update).get('text'))]).toEqual(['one two', 'one two'])
})

/** Where a run of text is cut, the order of its marks, and an attribute that is null mean nothing. */
function normal(value) {
  if (typeof value !== 'object' || value === null) return value
  if (!Array.isArray(value)) {
    const node = Object.fromEntries(Object.entries(value).map(([key, item]) => [key, normal(item)]))
    node.marks?.sort((a, b) => (a.type < b.type ? -1 : 1))
    if (node.type === 'paragraph')
      node.attrs = Object.fromEntries(Object.entries(node.attrs ?? {}).filter(([, item]) => item !== null))
    return node
  }
  const nodes = []
  for (const node of value.map(normal)) {
    const last = nodes.at(-1)
    const goesOn =
      node?.type === 'text' && last?.type === 'text' && JSON.stringify(node.marks) === JSON.stringify(last.marks)
    if (goesOn) last.text += node.text
    else nodes.push(node)
  }
  return nodes
}

test('JSON that was read makes a document that reads the same, and that both versions of Yjs load', () => {
  for (const seed of seeds(20)) {
    const { updates } = collaboration(seed, { version: 13 + (seed % 2), steps: 40 })
    const json = jsonOf(merged(...withhold(updates, seeded(seed), 0.03).early))
    const update = create(json)
    // A text with only embeds reads as an empty one.
    const written = Object.fromEntries(Object.entries(json).filter(([, value]) => value !== ''))
    expect(normal(jsonOf(update)), `seed ${seed}`).toEqual(normal(written))
    const outline = outlineOfTree(new Tree(update))
    for (const load of [load13, load14]) expect(outlineOfDoc(load(update)), `seed ${seed}`).toEqual(outline)
  }
})

test('a part of a node that has no place in a document is refused, and named', () => {
  for (const [node, detail] of [
    [{ type: 'text', text: 'a', attrs: { lost: 1 } }, /\[0\] is a text node with "attrs"/],
    [{ type: 'p', value: 1 }, /\[0\] is a p node with "value"/],
    [{ type: 'p', name: 'lost' }, /\[0\] has "name"/],
    [{ type: '$embed' }, /without "value"/],
    [{ type: '$value', value: 1, content: [text('lost')] }, /with "content"/],
    [{ type: '$bytes', value: 'not base64!' }, /\[0\]\.value/],
    [{ type: '$map', attrs: { a: 1 }, types: { a: { type: '$map' } } }, /types\.a is also in "attrs"/],
    [{ type: '$map', types: { a: text('lost') } }, /types\.a is a text node/],
  ]) {
    expect(() => create({ root: { $xml: [node] } })).toThrow(detail)
  }
})

test('types may nest deeper than the call stack goes', () => {
  const depth = 30_000
  const nested = Array.from({ length: depth }, (_, clock) => ({
    client: 1,
    parent: clock ? [1, clock - 1] : 'root',
    type: 0,
  }))
  expect(textOf(updateOf(nested))).toBe(`{"root":${'['.repeat(depth + 1)}${']'.repeat(depth + 1)}}`)
})

test('reading gives up before it takes more memory than it was given', () => {
  const [update] = updatesOf((doc) => {
    const run = new Y.XmlText()
    doc.getXmlFragment('xml').push([run])
    run.insert(0, 'x'.repeat(400), { comment: { text: 'long '.repeat(20_000) } })
    for (let index = 0; index < 400; index += 2) run.format(index, 1, { bold: true })
  })
  expect(toJsonWithin({ update, memory: 10e6 })).toBeUndefined()
  expect(toJsonWithin({ update, memory: 50e6 }).length).toBeGreaterThan(40e6)

  const holes = Array.from({ length: 1000 }, (_, index) => [1, 2 * index, 1])
  const array = updateOf([{ client: 1, values: Array(2000).fill(0) }], holes)
  expect(() => new Tree(array, { memory: 50_000 })).toThrow(NeedsMoreMemory)
  expect(memoryOfTree(scan(array))).toBeGreaterThanOrEqual(new Tree(array).memory)
})
