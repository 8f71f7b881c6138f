import MarkdownIt, { type StateBlock, type StateCore, type Token } from 'markdown-it'
import { refusal } from '../../limits.ts'
import { MAX_ELEMENT_DEPTH, tooDeep, type Budget } from '../budget.ts'
import { place } from '../element.ts'

// markdown-it, set up for GitHub's Markdown, and to note where each token starts. mdast's own parser is not used
// because it is quadratic on ordinary input: it takes over a minute for a megabyte of short lists.

interface Progress {
  budget: Budget
  /** Of the block that the parser looked at last. Both count from 0. */
  line: number
  column: number
}

const TASK = /^\[([ xX])\](?:[ \t\n]+|$)/
/** The longest address that is found without brackets, as in linkify-it. */
const MAX_BARE_ADDRESS = 10_000

// Past its own limit the parser drops the rest in silence, so ours comes first.
const parser = new MarkdownIt({ html: true, linkify: true, maxNesting: MAX_ELEMENT_DEPTH + 4 })

// Addresses stay as they were written. `toBlocks` refuses the unsafe ones.
parser.normalizeLink = parser.normalizeLinkText = (url) => url
parser.validateLink = () => true

parser.linkify
  .add('ftp:', null)
  .add('//', null)
  .add('www.', {
    validate: (text, start, self) =>
      Math.max(self.testSchemaAt(`//${text.slice(start, start + MAX_BARE_ADDRESS)}`, 'http:', 0) - 2, 0),
    normalize: (match) => void (match.url = `http://${match.url}`),
  })

// While it looks for the end of a link's text, the parser would take a bare address there to go on past the bracket.
const skipToken = parser.inline.skipToken.bind(parser.inline)
parser.inline.skipToken = (state) => {
  state.linkLevel++
  skipToken(state)
  state.linkLevel--
}

parser.block.State = class extends parser.block.State {
  override push(type: string, tag: string, nesting: -1 | 0 | 1): Token {
    const token = super.push(type, tag, nesting)
    if (type === 'tr_close') countMissingCells(this)
    if (nesting === -1 || type === 'inline') return token
    const { budget, line, column } = progressOf(this)
    budget.addElement()
    if (this.level > MAX_ELEMENT_DEPTH) throw tooDeep(place(line + 1, column + 1))
    token.meta = { line, column }
    return token
  }
}

parser.inline.State = class extends parser.inline.State {
  override push(type: string, tag: string, nesting: -1 | 0 | 1): Token {
    const token = super.push(type, tag, nesting)
    if (nesting !== -1) progressOf(this).budget.addElement()
    // The parser is already past the bracket of a link.
    token.meta = { offset: type === 'link_open' && this.src[this.pos - 1] === '[' ? this.pos - 1 : this.pos }
    return token
  }
}

parser.block.ruler.before('table', 'note_place', notePlace)
parser.block.ruler.before('reference', 'refuse_footnote', refuseFootnote)
parser.core.ruler.before('inline', 'tasks', markTasks)

/** A block's token has `meta.line` and `meta.column`, and an inline's has `meta.offset` in its block's content. */
export function tokenize(markdown: string, budget: Budget): Token[] {
  const progress: Progress = { budget, line: 0, column: 0 }
  return parser.parse(markdown, { progress })
}

export const { unescapeAll } = parser.utils

function progressOf({ env }: Pick<StateBlock, 'env'>): Progress {
  return env.progress as Progress
}

function notePlace(state: StateBlock, line: number): boolean {
  const lineStart = line === 0 ? 0 : state.eMarks[line - 1]! + 1
  Object.assign(progressOf(state), { line, column: state.bMarks[line]! + state.tShift[line]! - lineStart })
  return false
}

/** For the row that has just ended. */
function countMissingCells(state: StateBlock): void {
  const row = state.tokens.slice(state.tokens.findLastIndex(({ type }) => type === 'tr_open'))
  const [line] = row[0]!.map!
  const given = textOfLine(state, line)
    .trim()
    .replace(/^\||(?<!\\)\|$/g, '')
    .split(/(?<!\\)\|/)
  const missing = row.filter(({ type }) => type === 'td_open').length - given.length
  if (missing > 0) progressOf(state).budget.addMissingCells(missing, place(line + 1, 1))
}

function textOfLine(state: StateBlock, line: number): string {
  return state.src.slice(state.bMarks[line]! + state.tShift[line]!, state.eMarks[line])
}

/** It would be read as the definition of a link, and vanish. */
function refuseFootnote(state: StateBlock, line: number): boolean {
  if (!/^\[\^[^\s\]]+\]:/.test(textOfLine(state, line))) return false
  throw refusal(place(line + 1, progressOf(state).column + 1), 'a footnote cannot be kept')
}

function markTasks({ tokens }: StateCore): void {
  for (const [index, item] of tokens.entries()) {
    if (item.type !== 'list_item_open' || tokens[index + 1]?.type !== 'paragraph_open') continue
    const inline = tokens[index + 2]!
    const [box, state] = TASK.exec(inline.content) ?? []
    if (!box) continue
    item.attrSet('data-checked', String(state !== ' '))
    inline.content = inline.content.slice(box.length)
    if (box.includes('\n')) inline.map![0]++
  }
}
