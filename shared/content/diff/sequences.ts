import diffSequences from '@jest/diff-sequences'
import { firstIndex } from '../../update/update.ts'

/** A stretch that two sequences share: where it starts in each, and its length. */
export interface Match {
  a: number
  b: number
  length: number
}

/** What lies between two matches. One of its sides may be empty. */
export interface Gap {
  a: number
  aEnd: number
  b: number
  bEnd: number
}

// The package is CommonJS, whose default export a bundler unwraps and Node does not.
const myers = typeof diffSequences === 'function' ? diffSequences : diffSequences.default

/** Work is counted in comparisons and not in time, so that the same input always gives the same result. */
const COMPARISONS_PER_TOKEN = 40
const WINDOW = 64
const OVER_BUDGET = new Error('The diff is over its budget')

/**
 * What two lists have in common, in order, in time that grows with their length and no faster.
 * It is the most that they share if they are alike. Otherwise tokens that each has once are matched first.
 */
export function diffSequence(a: readonly string[], b: readonly string[]): Match[] {
  const whole = { a: 0, aEnd: a.length, b: 0, bEnd: b.length }
  return (
    longestCommon(a, b, whole) ??
    refine(uniqueAnchors(a, b), whole, (gap) => longestCommon(a, b, gap) ?? byWindows(a, b, gap))
  )
}

/** Adds to some matches those that `inside` finds in each gap that has two sides. */
export function refine(matches: Match[], whole: Gap, inside: (gap: Gap) => Match[]): Match[] {
  const all: Match[] = []
  for (const step of stepsOf(matches, whole)) {
    if ('length' in step) addMatch(all, step)
    else if (step.a < step.aEnd && step.b < step.bEnd) for (const match of inside(step)) addMatch(all, match)
  }
  return all
}

/** The matches and the gaps between them, in order. */
export function* stepsOf(matches: readonly Match[], whole: Gap): Generator<Match | Gap, void> {
  let { a, b } = whole
  for (const match of matches) {
    if (a < match.a || b < match.b) yield { a, aEnd: match.a, b, bEnd: match.b }
    yield match
    a = match.a + match.length
    b = match.b + match.length
  }
  if (a < whole.aEnd || b < whole.bEnd) yield { ...whole, a, b }
}

export function allOf(a: { length: number }, b: { length: number }): Gap {
  return { a: 0, aEnd: a.length, b: 0, bEnd: b.length }
}

export function addMatch(matches: Match[], match: Match): void {
  const last = matches.at(-1)
  if (last && last.a + last.length === match.a && last.b + last.length === match.b) last.length += match.length
  else if (match.length > 0) matches.push({ ...match })
}

function longestCommon(a: readonly string[], b: readonly string[], gap: Gap): Match[] | undefined {
  const [aLength, bLength] = [gap.aEnd - gap.a, gap.bEnd - gap.b]
  const matches: Match[] = []
  let budget = COMPARISONS_PER_TOKEN * (aLength + bLength) + 4 * WINDOW ** 2
  const isCommon = (i: number, j: number): boolean => {
    if (--budget < 0) throw OVER_BUDGET
    return a[gap.a + i] === b[gap.b + j]
  }
  try {
    myers(aLength, bLength, isCommon, (length, i, j) => addMatch(matches, { a: gap.a + i, b: gap.b + j, length }))
    return matches
  } catch (error) {
    if (error === OVER_BUDGET) return undefined
    throw error
  }
}

/** The longest chain, in the order of both lists, of the tokens that occur once in each. */
function uniqueAnchors(a: readonly string[], b: readonly string[]): Match[] {
  interface Link extends Match {
    before: Link | undefined
  }
  const inB = uniquePlaces(b)
  const chainEnds: Link[] = []
  for (const [token, i] of uniquePlaces(a)) {
    const j = inB.get(token) ?? -1
    if (i < 0 || j < 0) continue
    const length = firstIndex(chainEnds, (end) => end.b > j)
    chainEnds[length] = { a: i, b: j, length: 1, before: chainEnds[length - 1] }
  }
  const chain: Match[] = []
  for (let link = chainEnds.at(-1); link; link = link.before) chain.push({ a: link.a, b: link.b, length: 1 })
  return chain.reverse()
}

/** A token that occurs twice has the place -1. */
function uniquePlaces(tokens: readonly string[]): Map<string, number> {
  const places = new Map<string, number>()
  tokens.forEach((token, index) => places.set(token, places.has(token) ? -1 : index))
  return places
}

/** For repetitive lists with many changes: it looks only a short way ahead. */
function byWindows(a: readonly string[], b: readonly string[], gap: Gap): Match[] {
  const matches: Match[] = []
  for (let { a: i, b: j } = gap; i < gap.aEnd && j < gap.bEnd;) {
    const window = { a: i, aEnd: Math.min(i + WINDOW, gap.aEnd), b: j, bEnd: Math.min(j + WINDOW, gap.bEnd) }
    const found = longestCommon(a, b, window) ?? []
    for (const match of found) addMatch(matches, match)
    const last = found.at(-1)
    const isNearEnd = last && Math.max(last.a - i, last.b - j) + last.length >= WINDOW / 4
    ;[i, j] = isNearEnd ? [last.a + last.length, last.b + last.length] : [window.aEnd, window.bEnd]
  }
  return matches
}
