import { randomUUID } from 'node:crypto'
import { diffList } from '../diff/children.ts'
import { YNode } from '../node.ts'
import { blocksFromJson } from './blocknote/from-json.ts'
import { blocksFromModel, blocksToModel } from './blocknote/model.ts'
import { COLUMN_BLOCKS, partsOf, SCHEMA } from './blocknote/schema.ts'
import { blockToJson } from './blocknote/to-json.ts'
import type { Editor } from './editor.ts'
import { Builder, nameOf } from './prosemirror/builder.ts'
import { emptyNode, rulesOf } from './prosemirror/rules.ts'
import { holdsTemplate, originalOf, pack, storedAs, unpackRoot } from './prosemirror/storage.ts'

const rules = rulesOf(SCHEMA)
const isBlock = (node: YNode): boolean => node.name === 'blockContainer' || COLUMN_BLOCKS.includes(nameOf(node))

export const blocknote: Editor = {
  ...rules,
  name: 'blocknote',
  recognizes: (root) => root.nodes.some(({ name }) => name === 'blockGroup'),
  mayOpen: holdsTemplate,

  // The editor's methods see the root's one group as the root itself.
  storage: {
    unpack(stored) {
      const root = unpackRoot(stored)
      const blocks = root.with({ children: root.nodes.flatMap(({ nodes }) => nodes) })
      return originalOf(root) ? storedAs(stored, blocks) : blocks
    },
    pack(root, isYjs14) {
      const group = new YNode('element', { name: 'blockGroup', children: root.children })
      return originalOf(root) ?? pack(root.with({ children: root.children.length > 0 ? [group] : [] }), isYjs14)
    },
  },

  toJson: (root, omit) => root.nodes.map((block) => blockToJson(block, omit)),
  fromJson(json, context) {
    const builder = new Builder(SCHEMA, context)
    const seen = new Set<unknown>()
    const repeated = new Set(idsIn(context.root).filter((id) => seen.has(id) || !seen.add(id)))
    const root = builder.root(blocksFromJson(builder, json, repeated))
    return withIdsOf(context.root, root, new Set(idsIn(root)))
  },
  toModel: (root, omit) => blocksToModel(root.nodes, omit),
  fromModel(blocks, context) {
    const builder = new Builder(SCHEMA, context)
    return builder.root(blocksFromModel(builder, blocks))
  },

  isEmptyParagraph(block) {
    const { content, children } = partsOf(block)
    return content?.name === 'paragraph' && content.children.length + children.length === 0
  },
  hasFixedChildren: (node) => node.type === 'root' || node.name === 'blockContainer' || rules.hasFixedChildren(node),
  tidy(node, before) {
    const paragraph = emptyNode(SCHEMA, 'paragraph')
    if (node.type === 'root' && node.children.length === 0)
      return node.with({ children: [withId(emptyNode(SCHEMA, 'blockContainer').with({ children: [paragraph] }))] })
    if (node.name === 'blockContainer' && node.nodes[0]?.name === 'blockGroup')
      return withId(node.with({ children: [paragraph, ...node.children] }))
    const tidied = rules.tidy(node, before)
    return tidied && isBlock(tidied) ? withId(tidied) : tidied
  },
}

/** Each open editor would give an ID of its own to a block without one. */
function withId(block: YNode, id: unknown = randomUUID()): YNode {
  return block.attributes.get('id') ? block : block.with({ attributes: new Map([...block.attributes, ['id', id]]) })
}

function idsIn(node: YNode): unknown[] {
  return [
    ...(isBlock(node) && node.attributes.has('id') ? [node.attributes.get('id')] : []),
    ...node.nodes.flatMap(idsIn),
  ]
}

/** A block that is given without an ID is taken for the one that is there, so that the same JSON again changes nothing. */
function withIdsOf(old: YNode, node: YNode, taken: Set<unknown>): YNode {
  const id = old.attributes.get('id')
  const own = isBlock(node) && id && !taken.has(id) ? withId(node, id) : node
  if (!node.nodes.some((child) => isBlock(child) || child.name === 'blockGroup')) return own
  const [before, children] = [old.nodes, node.nodes]
  for (const { a, b, length } of diffList(before, children))
    for (let i = 0; i < length; i++) children[b + i] = withIdsOf(before[a + i]!, children[b + i]!, taken)
  return own.with({ children })
}
