import fc from 'fast-check'
import { append } from '../../../shared/content/formats/inlines.ts'

export const text = (text, marks = {}) => ({ type: 'text', text, marks })
const inlines = (content) => content.map((part) => (typeof part === 'string' ? text(part) : part))
export const p = (...content) => ({ type: 'paragraph', content: inlines(content) })
export const h = (level, ...content) => ({ type: 'heading', level, content: inlines(content) })
export const list = (ordered, ...items) => ({
  type: 'list',
  ordered,
  items: items.map((item) => (Array.isArray(item) ? { blocks: item } : item)),
})
export const BREAK = { type: 'break' }

/** A model without the places of its parts. */
export const bare = (blocks) => JSON.parse(JSON.stringify(blocks, (key, value) => (key === 'at' ? undefined : value)))

const PIECES = [
  ...'*_~`\\|[]()<>!#&-+=:.,"\'@/^$ \t\u00a0\u2003\u2028\ufeffaé字😀1',
  ...[
    'word',
    'two words',
    '  ',
    '**',
    '~~',
    '```',
    '---',
    '===',
    '1. ',
    '2) ',
    '- ',
    '> ',
    '# ',
    '[ ] ',
    '[x]',
    '[^1]: ',
  ],
  ...['&amp;', '&nbsp;', '&#32;', '<b>', '</p>', '<br>', '<!--', '<script>', '![a](b)', '[a]: b', '|-|', ':-:', '-|-'],
  ...[
    'https://example.com/a_b',
    'www.example.com',
    'a@example.com',
    'mailto:',
    'http',
    '://',
    '__proto__',
    'key: value',
  ],
]
const words = fc.array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 4 }).map((parts) => parts.join(''))
const address = fc.oneof(
  fc.constantFrom('https://example.com/a_b', 'mailto:a@example.com', '#top', ''),
  words.map((path) => `https://example.com/${path.replaceAll('\t', '')}`),
)
const label = fc.oneof(
  words,
  fc.tuple(words, words).map((lines) => lines.join('\n')),
)
const some = (fields, ...requiredKeys) => fc.record(fields, { requiredKeys, noNullPrototype: true })
const few = (item, minLength = 1, maxLength = 3) => fc.array(item, { minLength, maxLength })
const is = fc.constant

/** Documents that the format can show in full, made of what is hardest to write in it. */
export function documents(format) {
  const isHtml = format === 'html'
  const names = ['bold', 'italic', 'strike', 'code', ...(isHtml ? ['underline'] : [])]
  const marks = fc
    .tuple(fc.subarray(names), fc.option(some({ href: address, title: label }, 'href'), { freq: 2 }))
    .map(([set, link]) => ({ ...Object.fromEntries(set.map((name) => [name, true])), ...(link && { link }) }))
  const inline = fc.oneof(
    { weight: 4, arbitrary: words.map((value) => text(value)) },
    { weight: 4, arbitrary: fc.tuple(words, marks).map((parts) => text(...parts)) },
    is(BREAK),
    some(
      { type: is('image'), src: address.filter((src) => !src.startsWith('mailto')), alt: label, title: label },
      'type',
      'src',
    ),
  )
  const content = few(inline, 0, 6).map((parts) => parts.reduce((line, part) => (append(line, part), line), []))
  const paragraph = content.map((line) => p(...line))
  const align = fc.constantFrom(undefined, 'left', 'center', 'right')
  const grid = few(align).chain((columns) =>
    few(few(paragraph, columns.length, columns.length)).map((rows) =>
      rows.map((row, index) =>
        row.map((only, column) => ({ header: index === 0, align: columns[column], blocks: [only] })),
      ),
    ),
  )
  const { block } = fc.letrec((tie) => {
    const blocks = few(tie('block'))
    const items = few(some({ checked: fc.boolean(), blocks }, 'blocks'))
    const cell = some({ header: fc.boolean(), colspan: is(2), rowspan: is(3), align, blocks }, 'header', 'blocks')
    const code = few(fc.oneof(words, is('')), 0).map((lines) => lines.join('\n'))
    return {
      block: fc.oneof(
        { maxDepth: 3, depthSize: 'medium' },
        { weight: 3, arbitrary: paragraph },
        fc.tuple(fc.integer({ min: 1, max: 6 }), content).map(([level, line]) => h(level, ...line)),
        some({ type: is('code'), text: code, language: words.filter((name) => !/\s/.test(name)) }, 'type', 'text'),
        is({ type: 'rule' }),
        blocks.map((inner) => ({ type: 'quote', blocks: inner })),
        items.map((all) => list(false, ...all)),
        fc.tuple(items, fc.constantFrom(undefined, 0, 9)).map(([all, start]) => ({ ...list(true, ...all), start })),
        (isHtml ? few(few(cell, 1, 2), 1, 2) : grid).map((rows) => ({ type: 'table', rows })),
      ),
    }
  })
  return few(block, 0, 4).map(bare)
}
