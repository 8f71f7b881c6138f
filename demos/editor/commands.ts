import { lift, setBlockType, toggleMark, wrapIn } from 'prosemirror-commands'
import type { Attrs, MarkType, NodeType } from 'prosemirror-model'
import { liftListItem, wrapInList } from 'prosemirror-schema-list'
import type { Command, EditorState } from 'prosemirror-state'
import { nodes } from './schema.ts'

/** A command that turns something on or off. */
export interface Toggle {
  run: Command
  isOn?: (state: EditorState) => boolean
}

export function mark(type: MarkType): Required<Toggle> {
  return {
    run: toggleMark(type),
    isOn: ({ selection: { empty, from, to, $from }, storedMarks, doc }) =>
      empty ? type.isInSet(storedMarks ?? $from.marks()) !== undefined : doc.rangeHasMark(from, to, type),
  }
}

export function block(type: NodeType, attrs?: Attrs): Toggle {
  const isOn = ({ selection }: EditorState): boolean => selection.$from.parent.hasMarkup(type, attrs)
  return {
    isOn,
    run: (state, dispatch) =>
      (isOn(state) ? setBlockType(nodes.paragraph!) : setBlockType(type, attrs))(state, dispatch),
  }
}

export function quote(): Toggle {
  const isOn = (state: EditorState): boolean => innermost(state, [nodes.blockquote!]) !== undefined
  return { isOn, run: (state, dispatch) => (isOn(state) ? lift : wrapIn(nodes.blockquote!))(state, dispatch) }
}

export function list(type: NodeType): Toggle {
  const around = (state: EditorState): Ancestor | undefined =>
    innermost(state, [nodes.bullet_list!, nodes.ordered_list!])
  return {
    isOn: (state) => around(state)?.type === type,
    run(state, dispatch) {
      const present = around(state)
      if (!present) return wrapInList(type)(state, dispatch)
      if (present.type === type) return liftListItem(nodes.list_item!)(state, dispatch)
      dispatch?.(state.tr.setNodeMarkup(present.position, type, {}))
      return true
    },
  }
}

export const lineBreak: Command = (state, dispatch) => {
  if (state.selection.$from.parent.type.spec.code) return false
  dispatch?.(state.tr.replaceSelectionWith(nodes.hard_break!.create()).scrollIntoView())
  return true
}

interface Ancestor {
  type: NodeType
  position: number
}

function innermost({ selection: { $from } }: EditorState, types: NodeType[]): Ancestor | undefined {
  for (let depth = $from.depth; depth > 0; depth--) {
    const { type } = $from.node(depth)
    if (types.includes(type)) return { type, position: $from.before(depth) }
  }
  return undefined
}
