import type { List, ListItem, Literal, Nodes, Paragraph, Table, Text } from 'mdast'
import {
  defaultHandlers,
  toMarkdown,
  type ConstructName,
  type Handle,
  type Info,
  type Options,
  type State,
} from 'mdast-util-to-markdown'

// mdast's writer, with GitHub's additions. Their own packages would bring in a second parser.

/** Markup that is written as it is. An `html` node would do, but the writer removes a line end before one. */
interface Raw extends Literal {
  type: 'raw'
}

declare module 'mdast' {
  interface PhrasingContentMap {
    raw: Raw
  }
  interface RootContentMap {
    raw: Raw
  }
}

export function raw(value: string): Raw {
  return { type: 'raw', value }
}

const OUTSIDE_TEXT: ConstructName[] = ['autolink', 'destinationLiteral', 'destinationRaw', 'titleQuote']
const IN_TEXT = { inConstruct: 'phrasing', notInConstruct: OUTSIDE_TEXT } as const
const ALIGNMENTS = { left: ':--', center: ':-:', right: '--:' }

const strikethrough: Handle = Object.assign(() => '', {
  attention: () => ({ construct: 'emphasis' as const, markers: ['~'], sizes: [2] }),
  peek: () => '~',
})

/** The writer tries some ninety patterns on each text, and most texts have nothing that any of them could match. */
const text: Handle = (node: Text, parent, state, info) => {
  const start = info.before.endsWith('\n') ? /^\p{L}/u : /^[^(.]/
  const isPlain = start.test(node.value) && !/[^\p{L}\p{N} ,.;?'"()/%-]|www/iu.test(node.value)
  const endsLineWithSpace = node.value.endsWith(' ') && info.after.startsWith('\n')
  return isPlain && !endsLineWithSpace ? node.value : defaultHandlers.text(node, parent, state, info)
}

const listItem: Handle = (given: ListItem, parent, state, info) => {
  const item = typeof given.checked === 'boolean' ? withCheckbox(given, state, info) : given
  // The library looks each item up in its list to number it, which is quadratic.
  const list = parent as List
  const start = (list.start ?? 1) + state.indexStack.at(-1)!
  return defaultHandlers.listItem(item, { ...list, start, children: [item] }, state, info)
}

function withCheckbox(item: ListItem, state: State, info: Info): ListItem {
  const [first, ...rest] = item.children
  const hasLabel = first?.type === 'paragraph'
  const value = (item.checked ? '[x]' : '[ ]') + (hasLabel ? ` ${state.handle(first, item, state, info)}` : '')
  const label: Paragraph = { type: 'paragraph', children: [raw(value)] }
  return { ...item, children: [label, ...(hasLabel ? rest : item.children)] }
}

/** Behind a bullet, hyphens would make the whole item a rule. */
const thematicBreak: Handle = (_, parent) => (parent?.type === 'listItem' ? '___' : '---')

/** Columns are not padded, so a change to one cell changes one line. */
const table: Handle = ({ children: rows, align }: Table, _, state, info) => {
  const exit = state.enter('phrasing')
  const lines = rows.map((row) =>
    row.children.map((cell) =>
      state.containerPhrasing(cell, { ...info, before: '|', after: '|' }).replaceAll('|', '\\|'),
    ),
  )
  exit()
  lines.splice(
    1,
    0,
    align!.map((side) => (side ? ALIGNMENTS[side] : '---')),
  )
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}

const OPTIONS: Options = {
  bullet: '-',
  rule: '_',
  handlers: {
    delete: strikethrough,
    text,
    listItem,
    table,
    thematicBreak,
    raw: ({ value }: Raw) => value,
    break: () => '\\\n',
  },
  unsafe: [
    { character: '~', ...IN_TEXT },
    // These would make a table of two lines.
    { character: '|', atBreak: true },
    { character: ':', atBreak: true, after: '-' },
    { character: '-', atBreak: true, after: '[:|]' },
    // These would make a link of plain text.
    { character: ':', before: '[PpSs]', after: '//', ...IN_TEXT },
    { character: '.', before: '[Ww]{3}', ...IN_TEXT },
    { character: '@', before: '\\S', after: '\\S', ...IN_TEXT },
    { character: '\n', inConstruct: ['label', 'titleQuote'] },
    { character: '\r', inConstruct: ['label', 'titleQuote'] },
  ],
  // Other blocks would continue a table, or the other way round.
  join: [(left, right) => (left.type === 'table' || right.type === 'table' ? 1 : undefined)],
}

export function serialize(tree: Nodes): string {
  return toMarkdown(tree, OPTIONS)
}
