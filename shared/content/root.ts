import { YrelayError } from '../errors.ts'
import { fingerprint } from './diff/equality.ts'
import type { Editor, EditorName } from './editors/editor.ts'
import { EDITORS } from './editors/index.ts'
import { TEXT_FORMATS } from './formats/index.ts'
import type { Omit, TextFormat } from './model.ts'
import type { YNode } from './node.ts'
import { none } from './plain/none.ts'
import { shapeOf, textOf, toPlain } from './plain/values.ts'
import { readNode } from './read-node.ts'
import type { FormatName } from './requests.ts'
import type { Tree, Type } from './tree/tree.ts'

/** One root of a document, and the editor that it is read with. */
export class Root {
  readonly type: Type
  readonly stored: YNode
  readonly editor: Editor
  /** An empty root follows the others. */
  readonly isYjs14: boolean
  readonly isEditorNamed: boolean
  /** In the shape that the editor's methods take. */
  readonly node: YNode

  constructor(tree: Tree, name: string, editor?: EditorName) {
    this.type = tree.root(name)
    this.stored = readNode(this.type)
    this.editor = editorOf(this.stored, editor)
    this.isYjs14 = (this.type.first ? [name] : tree.rootNames).some((name) => tree.root(name).hasYjs14Shape)
    this.isEditorNamed = editor !== undefined
    this.node = this.editor.storage?.unpack(this.stored) ?? this.stored
  }

  get isEmpty(): boolean {
    return shapeOf(this.stored) === 'empty'
  }

  get tag(): string {
    return fingerprint(this.stored)
  }

  /** Gives nothing for a format that the editor does not have. */
  render(format: FormatName, omit: Omit): string | undefined {
    const { editor, node } = this
    if (format === 'json')
      return JSON.stringify(editor === none && this.isEmpty ? this.#emptied() : editor.toJson(node, omit))
    if (editor !== none) return textFormatOf(editor, format)?.render(editor.toModel(node, omit), omit)
    if (this.isEmpty) return ''
    if (format !== 'text' || shapeOf(node) !== 'text') return undefined
    toPlain(node, omit)
    return textOf(node)
  }

  /** What was deleted from an empty root may still show what it is. */
  #emptied(): unknown {
    const { type } = this
    if (type.entries({ withDeleted: true }).length > 0) return {}
    const kinds = new Set(Array.from(type.items({ withDeleted: true }), ({ kind }) => kind))
    return kinds.has('text') ? '' : kinds.has('values') || kinds.has('type') ? [] : null
  }
}

export function textFormatOf(editor: Editor, format: Exclude<FormatName, 'json'>): TextFormat | undefined {
  return editor.isTextOnly && format !== 'text' ? undefined : TEXT_FORMATS[format]
}

export function editorOf(root: YNode, name?: EditorName): Editor {
  const isEmpty = shapeOf(root) === 'empty'
  const inferred = (isEmpty ? undefined : EDITORS.find((editor) => editor.recognizes(root))) ?? none
  if (name === undefined || name === inferred.name) return inferred
  const named = [...EDITORS, none].find((editor) => editor.name === name)
  if (named && (isEmpty || named.recognizes(root) || named.mayOpen?.(root))) return named
  throw new YrelayError('conflict', `The root holds content of the editor "${inferred.name}", not "${name}"`)
}
