// A diff as plain text.
import { make } from '../page.ts'
import { inReadingOrder, isMarked, shown, type Credit, type Run } from './marks.ts'

/** How much unchanged text stays on each side of a change, in a text that is too long to be shown whole. */
const CONTEXT = 200

interface Entry extends Credit {
  path: string
  before?: unknown
  after?: unknown
  /** For a text. */
  runs?: Run[]
}

export interface Diff {
  runs?: Run[]
  entries?: Entry[]
}

/** A root as it is shown, and how many characters it would take in full. */
export interface Reading {
  parts: HTMLElement[]
  length: number
}

const kept = (text: string): Run => ({ text, change: 'kept', user: null })
const lengthOf = (runs: Run[]): number => runs.reduce((sum, { text }) => sum + text.length, 0)

export function plainDiff({ runs: ofText, entries = [] }: Diff, most: number): Reading {
  if (!ofText && entries.length === 0) return { parts: [make('p', 'No entry differs.', 'faint')], length: 0 }
  const all = inReadingOrder(ofText ?? entries.flatMap(lineOf))
  const runs = lengthOf(all) > most ? abridged(all) : all
  const pre = make('pre', '', ofText ? 'text' : 'json')
  for (const run of runs) {
    if (most <= 0) break
    if (run.text) pre.append(shown(run, run.text.slice(0, most)))
    most -= run.text.length
  }
  return { parts: [pre], length: lengthOf(runs) }
}

function lineOf({ path, before, after, runs, ...credit }: Entry): Run[] {
  const value = (json: unknown, change: Run['change']): Run[] =>
    json === undefined ? [] : [kept(' '), { ...credit, text: JSON.stringify(json), change }]
  const values = runs ? [kept(' '), ...runs] : [...value(before, 'deleted'), ...value(after, 'inserted')]
  return [kept(`${path}:`), ...values, kept('\n')]
}

function abridged(runs: Run[]): Run[] {
  const joined: Run[] = []
  for (const run of runs) {
    const last = joined.at(-1)
    if (last && !isMarked(last) && !isMarked(run)) last.text += run.text
    else joined.push(isMarked(run) ? run : kept(run.text))
  }
  return joined.map((run) =>
    isMarked(run) || run.text.length < 3 * CONTEXT
      ? run
      : kept(`${run.text.slice(0, CONTEXT)}\n[…]\n${run.text.slice(-CONTEXT)}`),
  )
}
