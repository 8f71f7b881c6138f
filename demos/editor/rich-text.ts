import { baseKeymap } from 'prosemirror-commands'
import { inputRules, textblockTypeInputRule, undoInputRule, wrappingInputRule } from 'prosemirror-inputrules'
import { keymap } from 'prosemirror-keymap'
import { liftListItem, sinkListItem, splitListItem } from 'prosemirror-schema-list'
import { EditorState } from 'prosemirror-state'
import { EditorView } from 'prosemirror-view'
import {
  defaultDeleteFilter,
  defaultProtectedNodes,
  redoCommand,
  yCursorPlugin,
  ySyncPlugin,
  ySyncPluginKey,
  yUndoPlugin,
} from 'y-prosemirror'
import type { Awareness } from 'y-protocols/awareness'
import * as Y from 'yjs'
import { element } from '../../server/console/page.ts'
import { lineBreak } from './commands.ts'
import { cursorOf, selectionOf } from './people.ts'
import { nodes, ROOT, schema } from './schema.ts'
import { TOOL_KEYS, toolbar } from './toolbar.ts'

/** Markdown's ways to begin a block. */
const RULES = [
  textblockTypeInputRule(/^(#{1,3}) $/, nodes.heading!, ([, signs]) => ({ level: signs!.length })),
  textblockTypeInputRule(/^```$/, nodes.code_block!),
  wrappingInputRule(/^[-*] $/, nodes.bullet_list!),
  wrappingInputRule(/^1\. $/, nodes.ordered_list!),
  wrappingInputRule(/^> $/, nodes.blockquote!),
]

const KEYS = {
  ...TOOL_KEYS,
  'Mod-y': redoCommand,
  Backspace: undoInputRule,
  Enter: splitListItem(nodes.list_item!),
  'Shift-Enter': lineBreak,
  Tab: sinkListItem(nodes.list_item!),
  'Shift-Tab': liftListItem(nodes.list_item!),
}

/** The editor is read-only until its `editable` is set. */
export function showRichText(awareness: Awareness): EditorView {
  const root = awareness.doc.getXmlFragment(ROOT)
  const plugins = [
    ySyncPlugin(root),
    yCursorPlugin(awareness, { cursorBuilder: cursorOf, selectionBuilder: selectionOf }),
    yUndoPlugin({ undoManager: undoManagerOf(root) }),
    inputRules({ rules: RULES }),
    keymap(KEYS),
    keymap(baseKeymap),
    toolbar(element('toolbar')),
  ]
  return new EditorView(element('editor'), {
    state: EditorState.create({ schema, plugins }),
    editable: () => false,
    attributes: { class: 'prose', role: 'textbox', 'aria-multiline': 'true', 'aria-label': 'The shared document' },
  })
}

/** When an undo empties the root, the binding writes an empty paragraph. As an edit, that would clear what can be redone. */
function undoManagerOf(root: Y.XmlFragment): Y.UndoManager {
  const isFiller = ({ origin, deleteSet }: Y.Transaction): boolean =>
    origin === ySyncPluginKey && deleteSet.clients.size === 0 && root.length === 1 && root.get(0).length === 0
  return new Y.UndoManager(root, {
    trackedOrigins: new Set([ySyncPluginKey]),
    deleteFilter: (item) => defaultDeleteFilter(item, defaultProtectedNodes),
    captureTransaction: (transaction) => transaction.meta.get('addToHistory') !== false && !isFiller(transaction),
  })
}
