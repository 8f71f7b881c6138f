import { describe, expect, test } from 'vitest'
import { TEXT_FORMATS } from '../../../shared/content/formats/index.ts'
import { refusalOf } from '../writing/support.js'
import { bare, BREAK, h, list, p, text } from './models.js'

const parse = (format, input) => bare(TEXT_FORMATS[format].parse(input))
function render(format, blocks) {
  const omitted = new Set()
  return { body: TEXT_FORMATS[format].render(blocks, (what) => omitted.add(what)), omitted: [...omitted].sort() }
}
const link = (words, href) => text(words, { link: { href } })
const cell = (header, words, more) => ({ header, blocks: [p(words)], ...more })

describe('Markdown as people save it', () => {
  const CLEAN = '# Plan\n\n- [x] a\n    - ~~b~~\n\n| c |\n| --: |\n| d \\| e |\n\n[f](/g) www.example.com\n'
  const MODEL = [
    h(1, 'Plan'),
    list(false, { checked: true, blocks: [p('a'), list(false, [p(text('b', { strike: true }))])] }),
    { type: 'table', rows: [[cell(true, 'c', { align: 'right' })], [cell(false, 'd | e', { align: 'right' })]] },
    p(link('f', '/g'), ' ', link('www.example.com', 'http://www.example.com')),
  ]

  test.each([
    ['clean', CLEAN],
    ['with a byte order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['with tabs', CLEAN.replace('    ', '\t')],
    ['with front matter', `---\ntitle: x\n\ntags: [a]\n---\n${CLEAN}`],
    ['with TOML front matter', `+++\ntitle = "x"\n+++\n${CLEAN}`],
    ['with a reference and a comment', `${CLEAN.replace('(/g)', '[1]')}\n<!-- note -->\n\n[1]: /g`],
    ['with HTML', CLEAN.replace('# Plan', '<h1>Plan</h1>').replace('~~b~~', '<del>b</del>')],
  ])('%s', (_, markdown) => expect(parse('markdown', markdown)).toEqual(MODEL))

  test('a rule at the start is not front matter', () => {
    expect(parse('markdown', '---\nTitle\n---\n')).toEqual([{ type: 'rule' }, h(2, 'Title')])
  })
})

test('HTML reads as a browser shows it, also as editors and word processors write it', () => {
  const html = `<!doctype html><title>x</title><div>\n a  <b style="font-weight:normal"><span style="font-weight:700">b </span> c</b>
    <br> d</div><p><br></p><ul data-type="taskList"><li data-checked="true"><label><input type="checkbox"></label><div><p>e</div></ul>`
  const task = list(false, { checked: true, blocks: [p('e')] })
  expect(parse('html', html)).toEqual([p('a ', text('b ', { bold: true }), 'c', BREAK, 'd'), p(), task])
})

test.each([
  ['markdown', 'a\n\n> b\n> c <video>', 'line 4, column 5: <video> cannot be kept'],
  ['markdown', '---\na: b\n---\nsee [x](javascript:alert(1))', 'line 4, column 5: a link must be'],
  ['markdown', '| a | b |\n|-|-|\n| x | x <sub>2</sub> |', 'line 3, column 9: <sub>'],
  ['markdown', '| a |\n|-|\n| b | c |', 'line 3, column 1: this row has more cells'],
  ['markdown', 'a[^1]\n\n[^1]: note', 'line 3, column 1: a footnote'],
  ['markdown', '[![a](b.png)](c)', 'line 1, column 2: an image in a link'],
  ['markdown', '- <div>\n  <script>a</script>', 'line 2, column 3: <script>'],
  ['markdown', 'a\nb\0', 'line 2, column 2: a null character'],
  ['markdown', 'run git rebase <base> and push', 'line 1, column 16: <base> cannot be kept'],
  ['markdown', 'set <title>a name</title> first', 'line 1, column 5: <title> cannot be kept'],
  ['markdown', '<link> is the address', 'line 1, column 1: <link> cannot be kept'],
  ['markdown', 'at <time> daily', 'line 1, column 4: <time> cannot be kept, and has no end tag'],
  ['markdown', 'if a<b and c>d', 'line 1, column 5: <b> cannot be kept, and has no end tag'],
  ['html', '<p>a</p>\n <script>b</script>', 'line 2, column 2: <script>'],
  ['html', '<a href=" java&#9;script:x">a</a>', 'line 1, column 1: a link must be'],
  ['html', '<img src="data:image/svg+xml,x">', 'line 1, column 1: an image must be'],
  ['html', '<p>a <b c', 'line 1, column 10: a tag is not closed'],
])('%s %j is refused with its place', (format, input, message) => {
  expect(refusalOf(() => parse(format, input))).toContain(`invalid-request: At ${message}`)
})

test.each([
  ['markdown', 'nested quotes', `${'>'.repeat(100_000)} a`, 'nested more than 64'],
  ['markdown', 'nested emphasis', `${'*a '.repeat(5000)}${'a* '.repeat(5000)}`, 'nested more than 64'],
  [
    'markdown',
    'one long address used often',
    `[a]: /${'x'.repeat(100_000)}\n\n${'[a] '.repeat(200)}`,
    'links and images',
  ],
  ['markdown', 'short rows', `${'|a'.repeat(300)}\n${'|-'.repeat(300)}\n${'a\n'.repeat(300)}`, 'line 36, .* lack more'],
  ['html', 'nested elements', '<div>'.repeat(100_000), 'nested more than 64'],
  ['text', 'lines', '\n'.repeat(500_001), 'more than 500000 elements'],
])('%s with too much of %s is refused', (format, _, input, message) => {
  expect(refusalOf(() => parse(format, input))).toMatch(new RegExp(`^too-large: .*${message}`))
})

describe("users' text stays text", () => {
  const HOSTILE = [
    p('<script>&', link('a', 'javascript:x'), link('b', '/"onclick="x'), { type: 'image', src: 'data:text/html,x' }),
    { type: 'code', language: '"><script>', text: '</code>' },
  ]

  test('in HTML', () => {
    expect(render('html', HOSTILE)).toEqual({
      body: expect.stringMatching(
        /^<p>&lt;script&gt;&amp;a<a href="\/&quot;onclick=&quot;x">b<\/a><\/p>\n<pre><code class="language-&quot;[^"]+">&lt;\/code&gt;<\/code><\/pre>$/,
      ),
      omitted: ['unsafe image', 'unsafe link'],
    })
  })

  test('in Markdown', () => {
    const blocks = [p('# a **b** <i> https://example.com'), p(link('c', 'javascript:x'))]
    expect(render('markdown', blocks).body).toBe('\\# a \\*\\*b\\*\\* \\<i> https\\://example.com\n\nc\n')
  })
})

test('what a format cannot show is named', () => {
  const rows = [[cell(false, 'a', { rowspan: 2 }), cell(false, 'b')], [cell(false, 'c')]]
  const blocks = [h(1, text('d', { underline: true })), { type: 'table', rows }]
  expect(render('markdown', blocks)).toEqual({
    body: '# d\n\n| a | b |\n| --- | --- |\n|  | c |\n',
    omitted: ['merged cells', 'table header', 'underline'],
  })
  expect(render('text', blocks)).toEqual({ body: 'd\na\nb\nc', omitted: ['heading', 'table', 'underline'] })
})
