import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { seeded } from '../support/random.js'
import { startEditor } from './harness.js'
import { BREAK, element, item, link, list, paragraph, root, text } from './lexical-json.js'

const CASES = Number(process.env.CASES ?? 100)
let lexical
beforeAll(async () => void (lexical = await startEditor('lexical', { root: 'root', editor: 'lexical' })), 120_000)
afterAll(() => lexical?.stop())

const cell = (words, fields = {}) => element('tablecell', fields, paragraph(words))
const RICH = root(
  element('heading', { tag: 'h2', format: 'center' }, 'Launch plan'),
  paragraph(
    'Ship on ',
    text('Monday', 1),
    ', see ',
    link('https://example.com/', 'the ', text('spec', 2)),
    BREAK,
    'é 😀',
  ),
  paragraph(element('mark', { ids: ['c1'] }, 'noted'), { type: 'tab' }, { ...text('red'), style: 'color: red;' }),
  element('quote', { $: { source: 'Ann' } }, 'quoted'),
  list('number', item('one'), item(list('number', item('inner'))), item('two')),
  list('check', { ...item('done'), checked: true }, item('open')),
  element(
    'code',
    { language: 'js' },
    { ...text('let'), type: 'code-highlight', highlightType: 'keyword' },
    ' a',
    BREAK,
    'b',
  ),
  { type: 'chart', data: { points: [1, 2] } },
  element(
    'table',
    {},
    element('tablerow', {}, cell('a', { headerState: 1 }), cell('b', { headerState: 1 })),
    element('tablerow', {}, cell('wide', { colSpan: 2 })),
  ),
  paragraph(),
)

/** Lexical itself makes the nodes. */
async function typed(json = RICH) {
  const editor = await lexical.open()
  await editor.act(({ editor, $getRoot, $parseSerializedNode }, { root }) => {
    editor.update(
      () =>
        void $getRoot()
          .clear()
          .append(...root.children.map($parseSerializedNode)),
      { discrete: true },
    )
  }, json)
  return editor
}

/** Each editor works these out for itself: the format of the next text, and which states have their default. */
const shared = (json) =>
  JSON.parse(JSON.stringify(json), (key, value) => (key === 'textFormat' || value?.mdListMarker ? undefined : value))

async function expectInStep(editor) {
  expect(shared(await editor.json())).toEqual(shared(await editor.read()))
  expect(await editor.repairs()).toBe(0)
}

test('reads what Lexical wrote, and writes nothing when it is put back', async () => {
  const editor = await typed()
  expect(await editor.read()).toEqual(await editor.json())
  expect(await editor.put('json', await editor.json())).toBeUndefined()
  const markdown = await editor.read('markdown')
  expect(markdown).toContain('Ship on **Monday**, see [the *spec*](https://example.com/)\\\né 😀')
  expect(markdown).toContain('1. one\n   1. inner\n2. two\n\n- [x] done\n- [ ] open\n\n```js\nlet a\nb\n```')
})

test('JSON written into an empty root shows as if Lexical had parsed it, also when opened later', async () => {
  const [expected, editor] = [await (await typed()).json(), await lexical.open()]
  await editor.put('json', RICH)
  expect(await editor.json()).toEqual(expected)
  await expectInStep(editor)
  await expectInStep(await lexical.open(await editor.state()))
})

test('a changed word of the sample is a small update', async () => {
  const editor = await lexical.open(readFileSync('test/fixtures/editors/lexical.yjs'))
  const expected = JSON.parse(JSON.stringify(await editor.json()).replace('Monday', 'Friday'))
  expect((await editor.put('json', expected)).length).toBeLessThan(60)
  expect(await editor.json()).toEqual(expected)
  await expectInStep(editor)
})

test.each([
  ['on Monday, see the', 'today, read a', 'Ship today, read [a *spec*]'],
  ['Monday', '', 'Ship on , see'],
  ['the spec', '', 'see \\\n'],
  ['Monday', 'Monday\nor later', '**Monday**\\\n**or later**'],
  ['\t', ' - ', 'noted - red'],
  ['wide', '', '|  |  |'],
])('replacing %j with %j shows in Lexical', async (find, replace, markdown) => {
  const editor = await typed()
  await editor.edit([{ find, replace }])
  await expectInStep(editor)
  expect(await editor.read('markdown')).toContain(markdown)
})

test('a write with a base keeps what was typed in the same paragraph meanwhile', async () => {
  const editor = await typed(root(paragraph('Ship on Monday')))
  const base = await editor.state()
  await editor.act(({ editor, $getRoot }) =>
    editor.update(() => void $getRoot().getFirstDescendant().spliceText(0, 0, 'We ')),
  )
  await editor.put('json', root(paragraph('Ship on Friday')), { base })
  expect(await editor.read('text')).toBe('We Ship on Friday')
  await expectInStep(editor)
})

test('after each of many random writes, Lexical shows what was written', async () => {
  const { pick, below } = seeded(1)
  const some = (most, make) => Array.from({ length: 1 + below(most) }, make)
  const words = () => text(some(3, () => pick(['red ', 'green ', 'blue ', '😀', 'x'])).join(''), pick([0, 0, 1, 2]))
  const inline = () =>
    pick([
      words,
      words,
      words,
      () => BREAK,
      () => ({ type: 'tab' }),
      () => link(pick(['/a', '/b']), ...some(2, words)),
    ])()
  const lines = some(3, () => some(5, inline))
  const kinds = [
    paragraph,
    paragraph,
    paragraph,
    (...line) => element('heading', { tag: 'h3' }, ...line),
    (...line) => list('bullet', item(...line)),
  ]
  const lettersOf = (node) =>
    node.children?.flatMap(lettersOf) ??
    [...(node.text ?? (node.type === 'tab' ? '\t' : '\n'))].map((letter) => letter + (node.format ?? 0))
  const editor = await lexical.open()
  for (let round = 0; round < CASES; round++) {
    const line = pick(lines)
    line.splice(below(line.length + 1), below(line.length > 6 ? 4 : 2), ...some(2, inline).slice(below(2)))
    if (below(8) === 0) lines.splice(below(lines.length), lines.length > 3 ? 2 : 0, some(4, inline))
    const json = root(...lines.map((line, index) => kinds[(index + (round >> 4)) % kinds.length](...line)))
    await editor.put('json', json)
    expect(lettersOf((await editor.json()).root)).toEqual(lettersOf(json.root))
    await expectInStep(editor)
  }
})
