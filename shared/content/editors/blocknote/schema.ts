import type { YNode } from '../../node.ts'
import type { JsonObject } from '../../plain/json.ts'
import type { Builder, Placed } from '../prosemirror/builder.ts'
import { CODE, INLINE, mapOf, type NodeSpec, type Schema } from '../prosemirror/schema.ts'

// BlockNote stores a block as a `blockContainer` with its ID. That holds the content, and then a `blockGroup` of children.

const COLORS = { backgroundColor: 'default', textColor: 'default' }
const TEXT = { ...COLORS, textAlignment: 'left' }
const FILE = { backgroundColor: 'default', name: '', url: '', caption: '' }
// BlockNote stores an attribute that is not set as `undefined`.
const PICTURE = { textAlignment: 'left', ...FILE, showPreview: true, previewWidth: undefined }
const CELL = { holds: ['tableParagraph'], least: 1, attributes: { ...TEXT, colspan: 1, rowspan: 1, colwidth: null } }
const content = (attributes: JsonObject, spec: NodeSpec = {}): NodeSpec => ({ group: 'content', attributes, ...spec })

export const SCHEMA: Schema = {
  title: 'BlockNote',
  nodes: mapOf<NodeSpec>({
    // The root's own group is left out.
    doc: { holds: ['blockContainer'] },
    blockGroup: { holds: ['blockContainer'], least: 1 },
    blockContainer: { holds: ['content', 'blockGroup'], least: 1 },
    paragraph: content(TEXT, INLINE),
    heading: content({ ...TEXT, level: 1, isToggleable: false }, INLINE),
    quote: content(COLORS, INLINE),
    bulletListItem: content(TEXT, INLINE),
    numberedListItem: content({ ...TEXT, start: undefined }, INLINE),
    checkListItem: content({ ...TEXT, checked: false }, INLINE),
    toggleListItem: content(TEXT, INLINE),
    codeBlock: content({ language: 'text' }, CODE),
    divider: content({}),
    image: content(PICTURE),
    video: content(PICTURE),
    audio: content({ ...FILE, showPreview: true }),
    file: content(FILE),
    table: content({ textColor: 'default' }, { holds: ['tableRow'], least: 1 }),
    tableRow: { holds: ['tableCell', 'tableHeader'], least: 1 },
    tableCell: CELL,
    tableHeader: CELL,
    tableParagraph: INLINE,
    hardBreak: { group: 'inline' },
  }),
  marks: mapOf({
    bold: {},
    italic: {},
    underline: {},
    strike: {},
    code: {},
    textColor: {},
    backgroundColor: {},
    link: { href: null },
  }),
  paragraph: 'paragraph',
  lineBreak: 'hardBreak',
  isCodeExclusive: true,
}

/** These blocks of the multi-column extension have no container: they hold their ID and children themselves. */
export const COLUMN_BLOCKS = ['columnList', 'column']

export function partsOf(block: YNode): { content: YNode | undefined; children: YNode[] } {
  if (block.name !== 'blockContainer') return { content: undefined, children: block.nodes }
  const groups = block.nodes.filter(({ name }) => name === 'blockGroup')
  return {
    content: block.nodes.find(({ name }) => name !== 'blockGroup'),
    children: groups.flatMap(({ nodes }) => nodes),
  }
}

export function blockOf(builder: Builder, content: Placed, children: Placed[] = [], id?: string): Placed {
  const { at } = content
  const group = children.length > 0 ? [builder.node('blockGroup', {}, children, at)] : []
  return builder.node('blockContainer', id === undefined ? {} : { id }, [content, ...group], at)
}
