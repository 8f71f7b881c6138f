// Insertions, deletions and changes of format, in their authors' colours.
import { asDate } from '../formatting.ts'
import { make } from '../page.ts'
import { badgeOf, describe, inColorOf, type Author } from './authors.ts'

/** Stands in a run for what is not text. */
export const EMBED = '\ufffc'

export interface Credit extends Author {
  time?: string | null
}

export interface Run extends Credit {
  text: string
  change: 'kept' | 'inserted' | 'deleted'
  /** What the run stands for or ends, such as `image` or `heading`. */
  node?: string
  formatted?: (Credit & { name: string })[]
}

const MARKS = { inserted: ['ins', 'Added'], deleted: ['del', 'Removed'], kept: ['mark', 'Formatted'] } as const

const authors = new WeakMap<Element, Author>()

export const isMarked = ({ change, formatted }: Run): boolean => change !== 'kept' || formatted !== undefined

/** Shows a run, or the given part of its text. */
export function shown(run: Run, text = run.text): HTMLElement | string {
  text = text.replaceAll(EMBED, () => `[${run.node ?? 'object'}]`)
  if (!isMarked(run)) return text
  const [tag, verb] = MARKS[run.change]
  const credit = run.change === 'kept' ? run.formatted!.at(-1)! : run
  const mark = inColorOf(credit.user, make(tag, text, 'change'))
  mark.title = [`${verb} by ${describe(credit)}`, credit.time && asDate(credit.time, '2-digit')]
    .filter(Boolean)
    .join(', ')
  authors.set(mark, credit)
  return mark
}

/** A badge for each author who has a mark in `parent`, and a sample of each kind of mark. Empty if there is none. */
export function legendOf(parent: HTMLElement): HTMLElement[] {
  const all = Array.from(parent.querySelectorAll('.change'), (mark) => authors.get(mark)!)
  if (all.length === 0) return []
  const kinds = Object.values(MARKS).filter(([tag]) => parent.querySelector(`${tag}.change`))
  const key = make(
    'small',
    kinds.map(([tag, verb]) => make(tag, verb.toLowerCase())),
    'key',
  )
  return [...[...new Map(all.map((author) => [describe(author), author])).values()].map(badgeOf), key]
}

/** A word's replacement may be stored in the middle of it. In each changed passage, this puts what was removed first, in one piece. */
export function inReadingOrder(runs: Run[]): Run[] {
  const ordered: Run[] = []
  let inserted: Run[] = []
  for (const run of runs) {
    const isInLine = run.node === undefined && !run.text.includes('\n')
    if (isInLine && run.change === 'inserted') {
      inserted.push(run)
      continue
    }
    if (!isInLine || run.change === 'kept') {
      for (const waiting of inserted) ordered.push(waiting)
      inserted = []
    }
    const last = ordered.at(-1)
    const goesOn = isInLine && run.change === 'deleted' && last?.change === 'deleted' && last.node === undefined
    if (goesOn && describe(last) === describe(run)) last.text += run.text
    else ordered.push({ ...run })
  }
  return ordered.concat(inserted)
}
