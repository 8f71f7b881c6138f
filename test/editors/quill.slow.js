import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { seeded } from '../support/random.js'
import { startEditor } from './harness.js'

const CASES = Number(process.env.CASES ?? 60)
let quill
beforeAll(async () => void (quill = await startEditor('quill', { root: 'quill', editor: 'quill' })), 120_000)
afterAll(() => quill?.stop())

const line = (text, attributes) => [{ insert: text }, { insert: '\n', attributes }]
const RICH = [
  ...line('Launch plan', { header: 1, align: 'center' }),
  { insert: 'Ship on ' },
  { insert: 'Monday', attributes: { bold: true, color: '#ff0000' } },
  { insert: ' with ' },
  { insert: { mention: { id: 'ann' } } },
  { insert: ' é 😀\n' },
  ...line('one', { list: 'ordered' }),
  ...line('inner', { list: 'checked', indent: 1 }),
  ...line('quoted', { blockquote: true }),
  ...line('let a = 1', { 'code-block': 'plain' }),
  { insert: { video: 'about:blank' } },
  ...['a', 'b'].flatMap((text) => line(text, { table: 'row-a' })),
  ...['c', 'd'].flatMap((text) => line(text, { table: 'row-b' })),
  { insert: { image: 'data:image/gif;base64,R0lGODlhAQABAAAAACw=' }, attributes: { alt: 'dot', width: '9' } },
  { insert: 'the spec', attributes: { link: 'https://example.com/' } },
  { insert: ' end' },
]

async function typed() {
  const editor = await quill.open()
  await editor.act((quill, ops) => void quill.updateContents(ops, 'user'), RICH)
  return editor
}

async function expectInStep(editor) {
  expect(await editor.json()).toEqual(await editor.read())
  expect(await editor.repairs()).toBe(0)
}

test('reads what Quill wrote, and writes nothing when any format is put back', async () => {
  const editor = await typed()
  await expectInStep(editor)
  expect(await editor.read('markdown')).toContain(
    '# Launch plan\n\nShip on **Monday** with  é 😀\n\n1. one\n   - [x] inner\n',
  )
  for (const format of ['json', 'text', 'markdown', 'html']) {
    expect(await editor.put(format, await editor.read(format))).toBeUndefined()
  }
})

test.each(['text', 'markdown', 'html'])('words changed in %s leave the rest as Quill had it', async (format) => {
  const editor = await typed()
  const change = (text) =>
    text.replace('Monday', 'Friday').replace('inner', 'nested').replace('Launch', 'Test').replace('let', 'var')
  const expected = JSON.parse(change(JSON.stringify(await editor.json())))
  await editor.put(format, change(await editor.read(format)))
  expect(await editor.json()).toEqual(expected)
  await expectInStep(editor)
})

test('a row that is added in Markdown is a row of its own, and the others keep their IDs', async () => {
  const editor = await typed()
  await editor.put('markdown', (await editor.read('markdown')).replace('| c | d |', '| new | row |\n| c | d |'))
  const ids = (await editor.json()).flatMap(({ attributes }) => attributes?.table ?? [])
  expect(ids).toEqual(['row-a', 'row-a', 'row-1', 'row-1', 'row-b', 'row-b'])
  await expectInStep(editor)
})

test('an open, empty Quill shows a Markdown template, and can be typed in', async () => {
  const template =
    '# Plan\n\n- **a**\n  1. b\n\n> q\n\n```js\nx\n\ny\n```\n\n| h | i |\n| --- | --: |\n| 1 | 2 |\n\n[end](https://example.com/)\n'
  const editor = await quill.open()
  await editor.put('markdown', template)
  await expectInStep(editor)
  await editor.act((quill) => void quill.insertText(4, 's', 'user'))
  expect(await editor.read('markdown')).toBe(template.replace('Plan', 'Plans'))
})

test('find and replace, and append, show in Quill', async () => {
  const editor = await typed()
  await editor.edit([
    { find: 'on Monday', replace: 'by Friday' },
    { find: 'one', replace: 'one\r\ntwo' },
    { append: '## More\n\nlast', format: 'markdown' },
  ])
  const markdown = await editor.read('markdown')
  expect(markdown).toContain('Ship by **Friday**')
  expect(markdown).toContain('1. one\n2. two\n')
  expect(markdown).toMatch(/ end\n\n## More\n\nlast\n$/)
  await expectInStep(editor)
})

test('the sample opens as it reads, with the last line that Quill keeps for itself', async () => {
  const editor = await quill.open(readFileSync('test/fixtures/editors/quill.yjs'))
  const read = await editor.read()
  expect(await editor.json()).toEqual([...read.slice(0, -1), { insert: 'end\n\n' }])
})

test('after each of many random writes, Quill shows what was written', async () => {
  const { pick, below } = seeded(1)
  const some = (most, make) => Array.from({ length: 1 + below(most) }, make)
  const marks = [
    undefined,
    undefined,
    { bold: true },
    { italic: true, color: '#ff0000' },
    { link: 'https://example.com/' },
  ]
  const word = () => pick(['red ', 'green ', 'blue ', '😀', 'x'])
  const inline = () => ({ insert: below(8) ? word() : { mention: { id: pick(['a', 'b']) } }, attributes: pick(marks) })
  const kinds = [
    undefined,
    undefined,
    { header: 2 },
    { list: 'bullet' },
    { list: 'ordered', indent: 1 },
    { blockquote: true },
  ]
  const block = () =>
    pick([
      ...Array(4).fill(() => [...some(4, inline).slice(below(2)), { insert: '\n', attributes: pick(kinds) }]),
      () => line(word(), { 'code-block': 'plain' }),
      () => [
        ...some(2, (_, row) => [0, 1].flatMap(() => line(word(), { table: `row-${row}` }))).flat(),
        { insert: '\n' },
      ],
    ])()
  const editor = await quill.open()
  const blocks = some(4, block)
  for (let round = 0; round < CASES; round++) {
    blocks.splice(below(blocks.length), below(3), ...some(2, block).slice(blocks.length > 6 ? 1 : 0))
    const ops = [...blocks.flat(), { insert: 'end\n' }]
    const expected = await editor.act((quill, given) => {
      return given.reduce((delta, { insert, attributes }) => delta.insert(insert, attributes), quill.getContents(0, 0))
        .ops
    }, ops)
    await editor.put('json', { ops })
    expect(await editor.read()).toEqual(expected)
    await expectInStep(editor)
  }
})
