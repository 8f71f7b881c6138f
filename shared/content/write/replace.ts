import { YrelayError } from '../../errors.ts'
import { allOf, stepsOf } from '../diff/sequences.ts'
import { diffText } from '../diff/text.ts'
import type { Editor } from '../editors/editor.ts'
import { willGrow } from '../growth.ts'
import { MAX_BODY_BYTES } from '../limits.ts'
import { PLAIN, textRun, type Child, type Run, type YNode } from '../node.ts'

export interface Replacement {
  find: string
  replace: string
  all?: boolean | undefined
  /** Its place in the body. */
  at: string
  /** What all edits of one write may still add, since each could double the text. */
  budget: { characters: number }
}

/** Text from `from` to before `to` gives way to `text`. */
interface Splice {
  from: number
  to: number
  text: string
  /** The unit whose formats the new text gets. It goes before that unit, or else behind it. */
  anchor: number
}

/** Stands where a match must end. It is half of a surrogate pair, so no `find` has it. */
const BOUNDARY = '\udc00'

/** Finds text across runs and inline nodes. Only the words that differ are replaced, so the rest keeps its formats. */
export function replaceText(editor: Editor, root: YNode, replacement: Replacement): YNode {
  const isInline = (child: Child, parent: YNode): boolean =>
    child.kind === 'node' && (editor.isInline?.(child, parent) ?? false)
  const textIn = (parent: YNode): string => parent.children.map((child) => textOf(child, parent)).join('')
  const textOf = (child: Child, parent: YNode): string => {
    const text = child.kind === 'run' ? child.text : child.kind === 'node' ? textIn(child) : ''
    return child.kind === 'run' || isInline(child, parent) ? text : BOUNDARY + text + BOUNDARY
  }
  const starts = findAll(textIn(root), replacement.find, replacement.all)
  checkMatches(starts.length, replacement)
  if (editor.name !== 'none') willGrow((starts.length - 1) * findAll(replacement.replace, '\n').length, 'element')
  const splices = splicesFor(starts, replacement)

  let [offset, next] = [0, 0]
  const spliceRun = (run: Run): string => {
    const [start, end] = [offset, (offset += run.text.length)]
    let [text, kept] = ['', start]
    for (let splice = splices[next]; splice && Math.min(splice.from, splice.anchor) < end; splice = splices[++next]) {
      text += run.text.slice(kept - start, Math.max(splice.from - start, 0))
      if (splice.anchor >= start) text += splice.text
      kept = splice.to
      if (splice.to > end) break
    }
    return text + run.text.slice(kept - start)
  }
  const rewrite = (node: YNode): YNode => {
    const children = node.children.flatMap((child): Child[] => {
      if (child.kind === 'run') {
        const text = spliceRun(child)
        if (text === child.text) return [child]
        const run = textRun(text, child.formats)
        return replacement.replace.includes('\n') ? splitLines(editor, node, run) : [run]
      }
      const boundary = isInline(child, node) ? 0 : 1
      offset += boundary
      const rewritten = child.kind === 'node' ? rewrite(child) : child
      offset += boundary
      return [rewritten]
    })
    const isUnchanged = children.length === node.children.length && children.every((it, i) => it === node.children[i])
    return isUnchanged ? node : node.with({ children })
  }
  return rewrite(root)
}

/** Turns line ends into the editor's own line breaks, if it has any in this node. */
export function splitLines(editor: Editor, parent: YNode, run: Run): Child[] {
  const lineBreak = editor.lineBreakIn?.(parent)
  if (!lineBreak) return [run]
  return run.text.split(/\r?\n/).flatMap((line, index) => {
    return [...(index > 0 ? [lineBreak.with({ formats: PLAIN })] : []), textRun(line, run.formats)]
  })
}

export function findAll(text: string, find: string, all = false): number[] {
  const starts: number[] = []
  for (let at = text.indexOf(find); at >= 0; at = text.indexOf(find, at + find.length)) starts.push(at)
  // A second match that overlaps the first leaves it just as open which is meant.
  const overlapping = starts.length === 1 && !all ? text.indexOf(find, starts[0]! + 1) : -1
  return overlapping < 0 ? starts : [...starts, overlapping]
}

export function checkMatches(count: number, { find, replace, all, at, budget }: Replacement): void {
  const shown = JSON.stringify(find.length > 60 ? `${find.slice(0, 60)}…` : find)
  if (count === 0) throw new YrelayError('conflict', `At ${at}: ${shown} was not found`)
  if (count > 1 && !all)
    throw new YrelayError(
      'conflict',
      `At ${at}: ${shown} was found ${count} times. Give more of the text, or set "all"`,
    )
  if ((budget.characters -= count * replace.length) < 0)
    throw new YrelayError('too-large', `At ${at}: the edits would write more than ${MAX_BODY_BYTES} characters`)
  willGrow(count - 1, 'match')
  willGrow((count - 1) * replace.length, 'character')
}

function splicesFor(starts: number[], { find, replace }: Replacement): Splice[] {
  const gaps = [...stepsOf(diffText(find, replace), allOf(find, replace))].filter((step) => 'aEnd' in step)
  return starts.flatMap((start) =>
    gaps.map(({ a, aEnd, b, bEnd }) => ({
      from: start + a,
      to: start + aEnd,
      text: replace.slice(b, bEnd),
      anchor: start + (a < aEnd || a === 0 ? a : a - 1),
    })),
  )
}
