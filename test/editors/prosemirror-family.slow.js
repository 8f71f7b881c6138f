import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { fixture } from '../content/writing/support.js'
import { startEditor } from './harness.js'

const BASIC = `# Plan

Ship on **Monday**, _please_, with \`code\` and [a link](https://example.com) 😀\\
on two lines

> Quoted

- one
  - nested
- two

3. third

![A picture](data:image/gif;base64,R0lGODlhAQABAAAAACw=)

---

\`\`\`
let a

let b
\`\`\`
`
const EXTENDED = `${BASIC}
- [x] done
- [ ] ~~open~~

| Name | Cost |
| ---- | ---- |
| Tea  | 2    |
`

/** Each `type` puts text behind the first character of the first block. */
const PROSEMIRROR = {
  target: { root: 'prosemirror', editor: 'prosemirror' },
  markdown: BASIC,
  load: (view, json) => {
    const { tr, schema, doc } = view.state
    view.dispatch(tr.replaceWith(0, doc.content.size, schema.nodeFromJSON(json).content))
  },
  type: (view, text) => view.dispatch(view.state.tr.insertText(text, 2)),
}
const PAGES = {
  tiptap: {
    target: { root: 'default', editor: 'tiptap' },
    markdown: EXTENDED,
    sample: 'tiptap.json',
    load: (editor, json) => editor.commands.setContent(json),
    type: (editor, text) => editor.view.dispatch(editor.state.tr.insertText(text, 2)),
  },
  blocknote: {
    target: { root: 'document-store', editor: 'blocknote' },
    markdown: EXTENDED,
    sample: 'blocknote.json',
    load: (editor, json) => void editor.replaceBlocks(editor.document, json),
    type: (editor, text) => editor.transact((tr) => void tr.insertText(text, 4)),
  },
  prosemirror: PROSEMIRROR,
  'prosemirror-14': PROSEMIRROR,
}

async function expectShown(editor) {
  expect(await editor.repairs()).toBe(0)
  expect(await editor.json()).toEqual(await editor.read())
  expect(editor.page.problems).toEqual([])
}

/** A binding sends its repairs with the user's next edit at the latest. So that edit must add just its own text. */
async function expectTypingAddsOnlyText(editor, type) {
  const before = await editor.state()
  await editor.act(type, '§')
  expect(await editor.read('text')).toContain('§')
  const written = Buffer.from(await editor.state()).toString('latin1')
  for (const name of ['paragraph', 'colwidth', 'href', 'textAlignment', 'level', 'comment'])
    expect(written.split(name).length, name).toBe(Buffer.from(before).toString('latin1').split(name).length)
}

describe.each(Object.entries(PAGES))('%s', (page, { target, markdown, sample, load, type }) => {
  let browser
  beforeAll(async () => void (browser = await startEditor(page, target)), 170_000)
  afterAll(() => browser.stop())

  /** An editor whose user has written rich content. */
  async function written() {
    const editor = await browser.open()
    if (sample) await editor.act(load, JSON.parse(fixture(sample)))
    else {
      const scratch = await browser.open()
      await scratch.put('markdown', markdown)
      await editor.act(load, await scratch.json())
    }
    return editor
  }

  test('shows a template, also when it is opened later, and has nothing to repair', async () => {
    const first = await browser.open()
    // A document that nobody has written to does not show which Yjs its clients have.
    if (page.endsWith('14')) await first.act((view) => view.dispatch(view.state.tr.insertText('a')))
    await first.put('markdown', markdown)
    for (const editor of [first, await browser.open(await first.state())]) {
      await expectShown(editor)
      const shown = await editor.page.innerText('[contenteditable=true]')
      for (const words of ['Plan', 'Ship on Monday, please, with code and a link 😀', 'nested', 'let b'])
        expect(shown).toContain(words)
      await expectTypingAddsOnlyText(editor, type)
    }
  })

  test('is read as its own JSON, and shows a change in each format', async () => {
    const editor = await written()
    let [json, word] = [await editor.json(), 'Monday']
    expect(await editor.read()).toEqual(json)
    expect(await editor.put('json', json)).toBeUndefined()
    for (const format of ['markdown', 'html', 'text']) {
      const body = await editor.read(format)
      expect(await editor.put(format, `\ufeff${body}`)).toBeUndefined()
      await editor.put(format, body.replace(word, `${format}day`))
      json = JSON.parse(JSON.stringify(json).replace(word, (word = `${format}day`)))
      expect(await editor.json()).toEqual(json)
      await expectShown(editor)
    }
  })

  test('shows new blocks, marks, rows and breaks, and then a whole new document', async () => {
    const editor = await written()
    const revised = (await editor.read('markdown'))
      .replace('Ship on', '## Ship\n\n_by_')
      .replace('**Monday**', 'Monday')
      .replace(/^([-*]) two$/m, '$1 two\n  $1 deeper\n$1 three')
      .replace(/^\| -.*$/m, '$&\n| new | row |')
    await editor.put('markdown', revised)
    await expectShown(editor)
    await editor.edit([
      { find: 'deeper', replace: 'deep\ner' },
      { append: '> The **end**', format: 'markdown' },
    ])
    await expectShown(editor)
    expect(await editor.page.innerText('[contenteditable=true]')).toMatch(
      /Ship\s+by Monday[^]*deep\ner[^]*three[^]*The end/,
    )
    await expectTypingAddsOnlyText(editor, type)

    await editor.put('markdown', markdown.replace(/Plan|one|two|Tea|let/g, 'other'))
    await expectShown(editor)
    await editor.put('markdown', '')
    await expectShown(editor)
    expect((await editor.read('text')).trim()).toBe('')
  })

  test('keeps what the user typed while a write was being thought about', async () => {
    const editor = await written()
    const [base, body] = [await editor.state(), await editor.read('markdown')]
    await editor.act(type, 'TYPED')
    await editor.put('markdown', body.replace(/plan/i, '$& B'), { base })
    await expectShown(editor)
    expect(await editor.read('text')).toMatch(/^.TYPED.*lan B\n/)
  })
})

test('CodeMirror shows a write, and its cursor stays at its word', async ({ onTestFinished }) => {
  const browser = await startEditor('codemirror', { root: 'codemirror' })
  onTestFinished(browser.stop)
  const editor = await browser.open()
  await editor.act((view) =>
    view.dispatch({ changes: { from: 0, insert: 'a = "😀"\nb = 2\n' }, selection: { anchor: 10 } }),
  )
  await editor.put('text', '# 語\na = "😁"\nb = 3\n')
  await expectShown(editor)
  expect(await editor.json()).toBe('# 語\na = "😁"\nb = 3\n')
  expect(await editor.act((view) => view.state.sliceDoc(view.state.selection.main.head))).toBe(' = 3\n')
})
