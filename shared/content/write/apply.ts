import { diffChildren } from '../diff/children.ts'
import { isSame, kindOf } from '../diff/equality.ts'
import { diffMarked } from '../diff/marked.ts'
import { allOf, stepsOf } from '../diff/sequences.ts'
import { Units } from '../diff/units.ts'
import type { Edit } from '../tree/edit.ts'
import type { Editor } from '../editors/editor.ts'
import { YNode } from '../node.ts'
import type { Type } from '../tree/tree.ts'
import { setKey } from './insert.ts'
import type { Merge } from './merge.ts'
import { SequenceWriter } from './sequence-writer.ts'

interface Writing {
  edit: Edit
  editor: Editor
  /** If the types are from an earlier state of the document, this checks each change against the present one. */
  merge?: Merge
}

/** Adds to an edit the least that turns a type, whose content is `from`, into `to`. */
export function applyDifference(writing: Writing, type: Type, from: YNode, to: YNode): void {
  const { edit, editor, merge } = writing
  if (isSame(from, to)) return
  applyAttributes(writing, type, from, to)

  const [before, after] = [new Units(from.children), new Units(to.children)]
  const writer = new SequenceWriter(edit, type, (...deleted) => merge?.checkDelete(...deleted))
  const isMarker = (node: YNode): boolean => editor.isMarker?.(node) ?? false
  const isMarked = editor.isMarker && (from.nodes.some(isMarker) || to.nodes.some(isMarker))
  const matches = isMarked ? diffMarked(before, after, isMarker) : diffChildren(before, after)
  for (const step of stepsOf(matches, allOf(before, after))) {
    if ('length' in step) {
      for (const [, length, old, wanted] of Units.zip(step.length, [before, step.a], [after, step.b])) {
        if (merge && !isSame(old!.formats, wanted!.formats)) merge.checkIsThere(type)
        const item = writer.keep(length, wanted!.formats)
        if (old instanceof YNode) applyDifference(writing, item.type!, old, wanted as YNode)
      }
    } else {
      if (step.b < step.bEnd) merge?.checkInsert(type, from)
      const [old, wanted] = [before.text.slice(step.a, step.aEnd), after.slice(step.b, step.bEnd)]
      if (old === '') merge?.checkIsNew(type, writer.lastId, wanted)
      const changesNodes =
        isMarked && [...before.slice(step.a, step.aEnd), ...wanted].some(({ kind }) => kind !== 'run')
      if (isMarked) merge?.checkMarked(type, Boolean(changesNodes))
      // Lexical's binding takes a change step by step, and loses text that is without its marker at any step.
      if (changesNodes) writer.replace(old, [])
      writer.replace(changesNodes ? '' : old, wanted)
    }
  }
  writer.end()
}

function applyAttributes(writing: Writing, type: Type, from: YNode, to: YNode): void {
  const { edit, merge } = writing
  for (const key of new Set([...from.attributes.keys(), ...to.attributes.keys()])) {
    const [old, wanted] = [from.attributes.get(key), to.attributes.get(key)]
    if (from.attributes.has(key) === to.attributes.has(key) && isSame(old, wanted)) continue
    if (old instanceof YNode && wanted instanceof YNode && kindOf(old) === kindOf(wanted)) {
      applyDifference(writing, type.get(key)!.type!, old, wanted)
      continue
    }
    const target = merge ? merge.typeForKey(type, key, old, wanted) : type
    if (!target) continue
    if (to.attributes.has(key)) setKey(edit, target, key, wanted)
    else edit.deleteKey(target, key)
  }
}
