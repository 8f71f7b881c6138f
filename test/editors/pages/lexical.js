import { CodeHighlightNode, CodeNode } from '@lexical/code-core'
import { AutoLinkNode, LinkNode } from '@lexical/link'
import { ListItemNode, ListNode, registerList } from '@lexical/list'
import { MarkNode } from '@lexical/mark'
import { HeadingNode, QuoteNode, registerRichText } from '@lexical/rich-text'
import { registerTablePlugin, TableCellNode, TableNode, TableRowNode } from '@lexical/table'
import { createYjsBinding, syncLexicalUpdateToYjs, syncYjsChangesToLexical } from '@lexical/yjs'
import * as lexical from 'lexical'
import * as Y from 'yjs'
import { expose } from './expose.js'

/** What an app might add. */
class ChartNode extends lexical.DecoratorNode {
  static getType = () => 'chart'
  static clone = (node) => new ChartNode(node.__data, node.__key)
  static importJSON = (json) => new ChartNode(json.data)
  constructor(data = null, key = undefined) {
    super(key)
    this.__data = data
  }
  exportJSON() {
    return { type: 'chart', version: 1, data: this.__data }
  }
  isInline() {
    return false
  }
  createDOM() {
    return globalThis.document.createElement('figure')
  }
  updateDOM() {
    return false
  }
}

const nodes = [
  ...[HeadingNode, QuoteNode, ListNode, ListItemNode, LinkNode, AutoLinkNode, MarkNode, CodeNode, CodeHighlightNode],
  ...[TableNode, TableRowNode, TableCellNode, ChartNode],
]
const provider = { awareness: { getLocalState: () => null, getStates: () => new Map(), setLocalState() {} } }
const errors = []

expose({
  Y,
  create(doc, element) {
    const editor = lexical.createEditor({ nodes, onError: (error) => errors.push(error) })
    editor.setRootElement(Object.assign(element, { contentEditable: 'true' }))
    for (const register of [registerRichText, registerList, registerTablePlugin]) register(editor)
    const binding = createYjsBinding({ editor, id: 'main', doc, docMap: new Map([['main', doc]]) })
    binding.root.getSharedType().observeDeep((events, { origin }) => {
      if (origin !== binding) syncYjsChangesToLexical(binding, provider, events, false)
    })
    editor.registerUpdateListener(
      ({ prevEditorState, editorState, dirtyElements, dirtyLeaves, normalizedNodes, tags }) =>
        syncLexicalUpdateToYjs(
          binding,
          provider,
          prevEditorState,
          editorState,
          dirtyElements,
          dirtyLeaves,
          normalizedNodes,
          tags,
        ),
    )
    return { editor, ...lexical }
  },
  toJson({ editor }) {
    if (errors.length > 0) throw errors.pop()
    return editor.getEditorState()
  },
})
