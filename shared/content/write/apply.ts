import { diffChildren } from '../diff/children.ts'
import { isSame, kindOf } from '../diff/equality.ts'
import { allOf, stepsOf } from '../diff/sequences.ts'
import { Units } from '../diff/units.ts'
import type { Edit } from '../edit.ts'
import { YNode } from '../node.ts'
import type { Type } from '../tree.ts'
import { setKey } from './insert.ts'
import type { Merge } from './merge.ts'
import { SequenceWriter } from './sequence-writer.ts'

/**
 * Adds to an edit the least that turns a type, whose content is `from`, into `to`.
 * If the type is from an earlier state of the document, `merge` checks each change against the present one.
 */
export function applyDifference(edit: Edit, type: Type, from: YNode, to: YNode, merge?: Merge): void {
  if (isSame(from, to)) return
  applyAttributes(edit, type, from, to, merge)

  const [before, after] = [new Units(from.children), new Units(to.children)]
  const writer = new SequenceWriter(edit, type, (...deleted) => merge?.checkDelete(...deleted))
  for (const step of stepsOf(diffChildren(before, after), allOf(before, after))) {
    if ('length' in step) {
      for (const [, length, old, wanted] of Units.zip(step.length, [before, step.a], [after, step.b])) {
        if (merge && !isSame(old!.formats, wanted!.formats)) merge.checkIsThere(type)
        const item = writer.keep(length, wanted!.formats)
        if (old instanceof YNode) applyDifference(edit, item.type!, old, wanted as YNode, merge)
      }
    } else {
      if (step.b < step.bEnd) merge?.checkInsert(type, from)
      writer.replace(before.text.slice(step.a, step.aEnd), after.slice(step.b, step.bEnd))
    }
  }
  writer.end()
}

function applyAttributes(edit: Edit, type: Type, from: YNode, to: YNode, merge: Merge | undefined): void {
  for (const key of new Set([...from.attributes.keys(), ...to.attributes.keys()])) {
    const [old, wanted] = [from.attributes.get(key), to.attributes.get(key)]
    if (from.attributes.has(key) === to.attributes.has(key) && isSame(old, wanted)) continue
    if (old instanceof YNode && wanted instanceof YNode && kindOf(old) === kindOf(wanted)) {
      applyDifference(edit, type.get(key)!.type!, old, wanted, merge)
      continue
    }
    const target = merge ? merge.typeForKey(type, key, old, wanted) : type
    if (!target) continue
    if (to.attributes.has(key)) setKey(edit, target, key, wanted)
    else edit.deleteKey(target, key)
  }
}
