import type { EditorName } from './requests.ts'

/** An editor's own JSON that was given as a root's plain value, which that editor cannot open. */
export interface Template {
  root: string
  editor: EditorName
}

const MOST_TEMPLATES = 8
const BLOCKNOTE_ROOT = 'document-store'
const BLOCKNOTE_TYPES = /^(paragraph|heading|quote|codeBlock|(bullet|numbered|check|toggle)ListItem)$/

/** Looks through the JSON that a document was created from, which must be valid. */
export function findTemplates(json: Uint8Array): Template[] {
  const roots = fieldsOf(JSON.parse(new TextDecoder().decode(json)))
  // Given without a root around it.
  if (editorOfObject(roots) === 'tiptap') return [{ root: 'default', editor: 'tiptap' }]
  const templates = Object.entries(roots).flatMap(([root, value]) => {
    const editor = editorOf(root, value)
    return editor ? { root, editor } : []
  })
  return templates.slice(0, MOST_TEMPLATES)
}

function editorOf(root: string, value: unknown): EditorName | undefined {
  if (Array.isArray(value)) {
    const blocks = value.map(fieldsOf)
    if (blocks.length === 0 || !blocks.every(({ type }) => typeof type === 'string')) return undefined
    const isBlock = (block: Fields): boolean =>
      BLOCKNOTE_TYPES.test(String(block.type)) && ('content' in block || 'props' in block)
    if (root === BLOCKNOTE_ROOT) return 'blocknote'
    return blocks.some(isBlock) ? (root === 'default' ? 'tiptap' : 'blocknote') : undefined
  }
  const editor = editorOfObject(fieldsOf(value))
  return editor === 'tiptap' && root === 'prosemirror' ? 'prosemirror' : editor
}

/** The editor whose JSON this looks like. That of plain ProseMirror looks like Tiptap's. */
export function editorOfObject(fields: Fields): EditorName | undefined {
  if (fields.type === 'doc' && Array.isArray(fields.content)) return 'tiptap'
  if (fieldsOf(fields.root).type === 'root') return 'lexical'
  return Array.isArray(fields.ops) && 'insert' in fieldsOf(fields.ops[0]) ? 'quill' : undefined
}

type Fields = Record<string, unknown>

function fieldsOf(value: unknown): Fields {
  return typeof value === 'object' && value !== null ? (value as Fields) : {}
}
