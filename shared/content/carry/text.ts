import { firstIndex } from '../../update/update.ts'
import { contentKey, isSame } from '../diff/equality.ts'
import { allOf, stepsOf, type Gap, type Match } from '../diff/sequences.ts'
import { diffText } from '../diff/text.ts'
import { Units } from '../diff/units.ts'
import { formatOf, textRun, YNode, type Child, type Formats, type Run } from '../node.ts'

export interface Three<T> {
  stored: T
  seen: T
  wanted: T
}

/** Line ends are runs, so that they match real ones. They are told apart by their formats, which a slice keeps. */
const lineEnds = new WeakSet<Formats>()

export function lineEnd(): Run {
  const formats = {}
  lineEnds.add(formats)
  return textRun('\n', formats)
}

export function isLineEnd(child: Child | undefined): boolean {
  return child !== undefined && lineEnds.has(child.formats)
}

/** What was stored, with the entries that differ between `seen` and `wanted` as they are wanted. */
export function carryEntries({ stored, seen, wanted }: Three<ReadonlyMap<string, unknown>>): Map<string, unknown> {
  const entries = new Map(stored)
  for (const key of seen.keys()) if (!wanted.has(key)) entries.delete(key)
  for (const [key, value] of wanted) if (!seen.has(key) || !isSame(seen.get(key), value)) entries.set(key, value)
  return entries
}

/**
 * The wanted text, with what was hidden in the stored text wherever the text beside it stays.
 * All line ends of the side `keepsEndsOf` that stay are in the result as they are.
 */
export function carryText(
  texts: Three<readonly Child[]>,
  keepsEndsOf: 'stored' | 'wanted',
  carryNode: (nodes: Three<YNode>) => YNode,
): Child[] {
  const [stored, seen, wanted] = [new Units(texts.stored), new Units(texts.seen), new Units(texts.wanted)]
  const shown = [...stepsOf(diffText(seen.text, stored.text), allOf(seen, stored))]
  const endOf = (step: Match | Gap): number => ('length' in step ? step.a + step.length : step.aEnd)
  const result: Child[] = []
  const add = (children: Child[]): void => children.forEach((child) => result.push(child))

  /** Units that the caller left alone, and that were shown as they are stored. */
  function keepShown(length: number, starts: Three<number>): void {
    const sides: [Units, number][] = [
      [stored, starts.stored],
      [seen, starts.seen],
      [wanted, starts.wanted],
    ]
    for (const [offset, step, ...children] of Units.zip(length, ...sides)) {
      const [s, v, w] = children as [Child, Child, Child]
      const own = stored.slice(starts.stored + offset, starts.stored + offset + step)[0]!
      if (children.some(isLineEnd)) result.push(keepsEndsOf === 'stored' ? own : textRun('\n', w.formats))
      else {
        const isUnchanged = v.kind === 'run' || contentKey(v) === contentKey(w)
        const areNodes = s instanceof YNode && v instanceof YNode && w instanceof YNode
        const child = isUnchanged ? own : areNodes ? carryNode({ stored: s, seen: v, wanted: w }) : w
        result.push(withFormats(child, carryFormats(s, v, w)))
      }
    }
  }

  let next = 0
  function keep({ a: from, b: wantedFrom, length }: Match): void {
    const to = from + length
    for (let step = shown[next]; step && step.a <= to; step = shown[++next]) {
      if (endOf(step) < from) continue
      const [start, end] = [Math.max(step.a, from), Math.min(endOf(step), to)]
      const inWanted = wantedFrom + start - from
      if ('length' in step) keepShown(end - start, { stored: step.b + start - step.a, seen: start, wanted: inWanted })
      else {
        // What starts a line belongs with the text behind it.
        if (step.a === to && isLineEnd(seen.at(to - 1))) return
        const instead = wanted.slice(inWanted, inWanted + end - start)
        const isWhole = step.a >= from && step.aEnd <= to && !(keepsEndsOf === 'wanted' && instead.some(isLineEnd))
        add(
          isWhole
            ? stored.slice(step.b, step.bEnd).filter((it) => keepsEndsOf === 'stored' || !isLineEnd(it))
            : instead,
        )
      }
      if (endOf(step) > to) return
    }
  }

  /** The formats that new text would have if it were typed over this seen unit. */
  function formatsAt(offset: number, child: Child): Formats {
    const step = shown[firstIndex(shown, (it) => endOf(it) > offset)]
    if (!step || !('length' in step) || offset < 0 || seen.text[offset] === '\n') return child.formats
    return carryFormats(stored.at(step.b + offset - step.a)!, seen.at(offset)!, child)
  }

  /** New text gets the hidden formats that both ends of the old text have, or else both of its neighbours. */
  function insert({ a, aEnd, b, bEnd }: Gap): void {
    const [left, right] = a < aEnd ? [a, aEnd - 1] : [a - 1, a]
    for (const child of wanted.slice(b, bEnd)) {
      if (child.kind !== 'run' || child.text === '\n') result.push(child)
      else {
        const [first, last] = [formatsAt(left, child), formatsAt(right, child)]
        const shared = Object.entries(first).filter(([key, value]) => isSame(value, formatOf(last, key)))
        const formats = { ...child.formats, ...Object.fromEntries(shared) }
        for (const text of child.text.split(/(\n)/)) result.push(textRun(text, text === '\n' ? child.formats : formats))
      }
    }
  }

  for (const step of stepsOf(diffText(seen.text, wanted.text), allOf(seen, wanted))) {
    if ('length' in step) keep(step)
    else insert(step)
  }
  return result
}

function carryFormats(stored: Child, seen: Child, wanted: Child): Formats {
  if (isSame(seen.formats, wanted.formats)) return stored.formats
  const entries = ({ formats }: Child): Map<string, unknown> => new Map(Object.entries(formats))
  return Object.fromEntries(carryEntries({ stored: entries(stored), seen: entries(seen), wanted: entries(wanted) }))
}

function withFormats(child: Child, formats: Formats): Child {
  if (formats === child.formats) return child
  return child.kind === 'node' ? child.with({ formats }) : { ...child, formats }
}
