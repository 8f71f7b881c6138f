import type { YNode } from '../node.ts'
import type { Editor } from './editor.ts'
import { Builder, nameOf } from './prosemirror/builder.ts'
import { nodeToJson, rootFromJson } from './prosemirror/json.ts'
import { blocksFromModel, blocksToModel, type Dialect } from './prosemirror/model.ts'
import { emptyNode, rulesOf } from './prosemirror/rules.ts'
import { BLOCKS, CODE, INLINE, mapOf, type NodeSpec, type Schema } from './prosemirror/schema.ts'
import { holdsTemplate, pack, unpackRoot } from './prosemirror/storage.ts'

// Tiptap and plain ProseMirror, which differ only in their schemas.

const ITEM = { ...BLOCKS, first: 'paragraph' }
const CELL = { ...BLOCKS, attributes: { colspan: 1, rowspan: 1, colwidth: null, align: null } }
const listOf = (item: string): NodeSpec => ({ group: 'block', holds: [item], least: 1 })
const SHARED: Record<string, NodeSpec> = {
  doc: BLOCKS,
  paragraph: { group: 'block', ...INLINE },
  heading: { group: 'block', ...INLINE, attributes: { level: 1 } },
  blockquote: { group: 'block', ...BLOCKS },
}

/** StarterKit, and Tiptap's own extensions for tables, task lists and images. */
const TIPTAP: Schema = {
  title: 'Tiptap',
  nodes: mapOf({
    ...SHARED,
    codeBlock: { group: 'block', ...CODE, attributes: { language: null } },
    horizontalRule: { group: 'block' },
    hardBreak: { group: 'inline' },
    image: { group: 'block', attributes: { src: null, alt: null, title: null, width: null, height: null } },
    bulletList: listOf('listItem'),
    orderedList: { ...listOf('listItem'), attributes: { start: 1, type: null } },
    listItem: ITEM,
    taskList: listOf('taskItem'),
    taskItem: { ...ITEM, attributes: { checked: false } },
    table: listOf('tableRow'),
    tableRow: { holds: ['tableCell', 'tableHeader'] },
    tableCell: CELL,
    tableHeader: CELL,
  }),
  marks: mapOf({
    link: { href: null, target: '_blank', rel: 'noopener noreferrer nofollow', class: null, title: null },
    bold: {},
    code: {},
    italic: {},
    strike: {},
    underline: {},
  }),
  paragraph: 'paragraph',
  lineBreak: 'hardBreak',
  isCodeExclusive: true,
}

/** prosemirror-schema-basic and prosemirror-schema-list. */
const PROSEMIRROR: Schema = {
  title: 'ProseMirror',
  nodes: mapOf({
    ...SHARED,
    code_block: { group: 'block', ...CODE },
    horizontal_rule: { group: 'block' },
    hard_break: { group: 'inline' },
    image: { group: 'inline', attributes: { src: '', alt: null, title: null } },
    bullet_list: listOf('list_item'),
    ordered_list: { ...listOf('list_item'), attributes: { order: 1 } },
    list_item: ITEM,
  }),
  marks: mapOf({ link: { href: '', title: null }, em: {}, strong: {}, code: {} }),
  paragraph: 'paragraph',
  lineBreak: 'hard_break',
  isCodeExclusive: false,
}

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
const ONLY_PROSEMIRROR = new Set(namesOnlyIn(PROSEMIRROR, TIPTAP))
/** Names that plain ProseMirror has in another spelling. Apps add tables and other marks under Tiptap's names too. */
const ONLY_TIPTAP = new Set([
  'bold',
  'italic',
  ...namesOnlyIn(TIPTAP, PROSEMIRROR).filter((it) => ONLY_PROSEMIRROR.has(snakeCase(it))),
])

export const prosemirror: Editor = {
  ...editorFor(
    { schema: PROSEMIRROR, nameFor: (name) => (name.startsWith('task') ? name : snakeCase(name)), start: 'order' },
    ONLY_TIPTAP,
  ),
  name: 'prosemirror',
  // Paragraphs and headings could be either's, so then the root's name decides. Tiptap's is `default`.
  recognizes: (root) =>
    isXml(root) && !uses(root, ONLY_TIPTAP) && (root.name === 'prosemirror' || uses(root, ONLY_PROSEMIRROR)),
}

const plainTiptap = editorFor({ schema: TIPTAP, nameFor: (name) => name, start: 'start' }, ONLY_PROSEMIRROR)

export const tiptap: Editor = {
  ...plainTiptap,
  name: 'tiptap',
  recognizes: isXml,
  // StarterKit adds an empty paragraph behind any other last block. If it is there already, no editor has to.
  toModel(root, omit) {
    const [beforeLast, last] = [root.nodes.at(-2), root.nodes.at(-1)]
    const isTrailing = beforeLast && beforeLast.name !== 'paragraph' && isEmptyParagraph(last!)
    return plainTiptap.toModel(isTrailing ? root.with({ children: root.nodes.slice(0, -1) }) : root, omit)
  },
  fromModel(blocks, context) {
    const root = plainTiptap.fromModel!(blocks, context)
    if (root.nodes.at(-1)!.name === 'paragraph') return root
    return root.with({ children: [...root.children, emptyNode(TIPTAP, 'paragraph')] })
  },
}

function editorFor(dialect: Dialect, foreign: ReadonlySet<string>): Omit<Editor, 'name' | 'recognizes'> {
  const { schema } = dialect
  return {
    ...rulesOf(schema),
    storage: { unpack: unpackRoot, pack },
    mayOpen: (root) => (isXml(root) ? !uses(root, foreign) : holdsTemplate(root)),
    isEmptyParagraph,
    toJson: (root, omit) => nodeToJson(schema, root, omit),
    fromJson: (json, context) => rootFromJson(new Builder(schema, context), json, foreign),
    toModel: (root, omit) => blocksToModel(dialect, root, omit),
    fromModel(blocks, context) {
      const builder = new Builder(schema, context)
      return builder.root(blocksFromModel(dialect, builder, blocks))
    },
  }
}

function isEmptyParagraph(node: YNode): boolean {
  return node.name === 'paragraph' && node.children.length === 0
}

function isXml(root: YNode): boolean {
  return root.nodes.some(({ type }) => type === 'element') && !root.nodes.some(({ name }) => name === 'blockGroup')
}

function uses(node: YNode, names: ReadonlySet<string>): boolean {
  return node.children.some((child) => {
    if (Object.keys(child.formats).some((key) => names.has(key))) return true
    return child.kind === 'node' && (names.has(nameOf(child)) || uses(child, names))
  })
}

function namesOnlyIn(schema: Schema, other: Schema): string[] {
  return [...schema.nodes.keys(), ...schema.marks.keys()].filter(
    (name) => !other.nodes.has(name) && !other.marks.has(name),
  )
}
