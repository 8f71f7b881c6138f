import { describe, expect, test } from 'vitest'
import * as Y from 'yjs'
import { seeded } from '../../support/random.js'
import { expectValid } from './schemas.js'
import { comment, doc, node, p, Target, text } from './support.js'

const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 25) }, (_, seed) => seed)
const ROOTS = { tiptap: 'default', blocknote: 'document-store' }
const FORMATS = ['text', 'markdown', 'html']

/** Makes content in which each word is there once, so that a test can follow it. */
function authorOf(seed) {
  const random = seeded(seed)
  let count = 0
  const word = () => `w${count++}x`
  const some = (make, most = 3) => Array.from({ length: 1 + random.below(most) }, make)
  const words = () => some(word).join(' ')

  const inline = () =>
    some(() => [
      text(` ${words()} `.slice(random.below(2))),
      random.pick([
        () => text(words(), random.pick(['bold', 'italic', 'code', comment(word())])),
        () => text(words(), 'bold', comment('a'), comment('b')),
        () => node('hardBreak'),
        () => ({ type: 'mention', attrs: { label: 'Ada' } }),
      ])(),
    ]).flat()
  const cell = () => ({
    ...node('tableCell', p(words())),
    attrs: { colspan: 1, rowspan: 1, colwidth: null, align: null },
  })
  const block = (depth = 0) =>
    random.pick([
      () => p(...inline()),
      () => p(words()),
      () => p(),
      () => ({ ...node('heading', words()), attrs: { level: 2 } }),
      () => ({ ...node('codeBlock', `${words()}\n\n${words()}`), attrs: { language: null } }),
      () => node(random.pick(['horizontalRule', 'chart'])),
      () => node('callout', ...some(() => p(words()))),
      () => node('table', ...some(() => node('tableRow', cell(), cell()))),
      () => node('blockquote', ...some(() => (depth > 1 ? p(words()) : block(depth + 1)))),
      () =>
        node(
          'bulletList',
          ...some(() => node('listItem', p(words()), ...(depth > 1 || random.chance(0.6) ? [] : [block(depth + 1)]))),
        ),
    ])()
  const blockNoteBlock = (depth = 0) => ({
    ...random.pick([
      () => ({
        type: random.pick(['paragraph', 'bulletListItem', 'checkListItem', 'quote']),
        content: [`${words()} `, { type: 'text', text: words(), styles: { textColor: 'red' } }],
      }),
      () => ({ type: random.pick(['paragraph', 'heading', 'codeBlock']), content: some(words, 2).join('\n') }),
      () => ({ type: random.pick(['paragraph', 'divider']) }),
      () => ({ type: 'table', content: { type: 'tableContent', rows: some(() => ({ cells: [words(), words()] })) } }),
    ])(),
    children: depth < 2 && random.chance(0.3) ? some(() => blockNoteBlock(depth + 1)) : [],
  })
  const json = (editor) =>
    editor === 'tiptap'
      ? doc(...some(() => block(), 6), p(words()))
      : [...some(() => blockNoteBlock(), 6), { content: words() }]

  /** Changes words, and adds and removes lines. */
  function revise(body, format) {
    const parts = body
      .replace(/w\d+x/g, (old) => (random.chance(0.8) ? old : random.pick([word(), `${old} ${word()}`])))
      .split('\n')
    if (format === 'html')
      return parts
        .join('\n')
        .replace(/<p>[^<]*<\/p>/g, (old) => random.pick([old, old, old, '', `${old}<p>${words()}</p>`]))
    const added = () => (format === 'text' ? words() : `\n${random.pick(['', '# ', '- ', '> '])}${words()}\n`)
    const isFixed = (line) => format === 'markdown' && /\||```/.test(line)
    return parts
      .flatMap((line) => (isFixed(line) || random.chance(0.8) ? [line] : random.chance(0.5) ? [] : [line, added()]))
      .join('\n')
  }
  return { random, word, json, revise }
}

function start(editor, seed) {
  const [author, target] = [authorOf(seed), new Target(ROOTS[editor], { editor })]
  target.put('json', author.json(editor))
  return { author, target }
}

const wordsIn = (body) => body.match(/w\d+x/g) ?? []

/** Whether the write was made. Only a change that the format cannot place, or a conflict, may be refused. */
function attempt(write, allowed) {
  try {
    write()
    return true
  } catch (error) {
    if (!allowed.test(error.message)) throw error
    return false
  }
}
const CANNOT_KEEP = /does not show|does not take code|only text in the cell/

test('after a PUT of any JSON a Tiptap root equals it', () => {
  for (const seed of SEEDS) {
    const { author, target } = start('tiptap', seed)
    const first = target.read()
    const revised = JSON.parse(author.revise(JSON.stringify(first), 'html').replaceAll('"bold"', '"italic"'))
    for (const json of [revised, author.json('tiptap'), first]) {
      target.put('json', json)
      expect(target.read(), `seed ${seed}`).toEqual(json)
      expectValid(target)
    }
  }
})

test('after a PUT of any blocks a BlockNote root equals them', () => {
  for (const seed of SEEDS) {
    const [{ target }, other] = [start('blocknote', seed), start('blocknote', seed + 1000).target.read()]
    for (const json of [other, other.toReversed()]) {
      target.put('json', json)
      expect(target.read(), `seed ${seed}`).toEqual(json)
      expectValid(target)
    }
  }
})

describe.each(Object.keys(ROOTS))('%s', (editor) => {
  test.each(FORMATS)(
    'a round trip through %s writes nothing, and a revision gives its words in its order',
    (format) => {
      let made = 0
      for (const seed of SEEDS) {
        const { author, target } = start(editor, seed)
        const body = target.read(format)
        expect(target.put(format, `\ufeff${body}`), `seed ${seed}`).toBeUndefined()
        const revised = author.revise(body, format)
        if (!attempt(() => target.put(format, revised), CANNOT_KEEP)) continue
        made++
        expect(wordsIn(target.read(format)), `seed ${seed}`).toEqual(wordsIn(revised))
        expectValid(target)
      }
      expect(made).toBeGreaterThan(SEEDS.length * 0.7)
    },
  )

  test("a merged write keeps both sides' words or is a conflict, and is made only once", () => {
    let merged = 0
    for (const seed of SEEDS) {
      const { author, target } = start(editor, seed)
      const format = author.random.pick(FORMATS)
      const [base, revised] = [target.state, author.revise(target.read(format), format)]
      const texts = [...target.doc.getXmlFragment(target.root).createTreeWalker((type) => type instanceof Y.XmlText)]
      const typed = [author.word(), author.word()]
      for (const word of typed) {
        const type = author.random.pick(texts)
        type.insert(author.random.pick([0, type.length]), ` ${word} `)
      }
      if (!attempt(() => target.put(format, revised, { base }), new RegExp(`since the base|${CANNOT_KEEP.source}`)))
        continue
      merged++
      expect(wordsIn(target.read('text')).sort(), `seed ${seed}`).toEqual([...wordsIn(revised), ...typed].sort())
      expect(target.put(format, revised, { base })).toBeUndefined()
      expectValid(target)
    }
    expect(merged).toBeGreaterThan(SEEDS.length / 2)
  })
})
