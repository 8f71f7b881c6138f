import { allOf, diffSequence, refine, type Gap, type Match } from './sequences.ts'

const LINES = /[^\n]*\n|[^\n]+/g
/** A word, or any other character. In scripts that have no spaces, each character is a word. */
const WORDS = /(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{N}\p{M}]){1,200}|\r\n|[^]/gu

/** In UTF-16 units: a text that is long enough to be judged unrelated, and a match that is too long to be chance. */
const PASSAGE = 200
const PHRASE = 16

function linesOf(text: string): string[] {
  return text.match(LINES) ?? []
}

export function wordsOf(text: string): string[] {
  return text.match(WORDS) ?? []
}

/**
 * What two texts share, in UTF-16 units, and never half of a surrogate pair.
 * It goes by lines and then by words, since letters that two words share by chance would garble a merge.
 */
export function diffText(a: string, b: string): Match[] {
  if (a === b) return a ? [{ a: 0, b: 0, length: a.length }] : []
  const by = (split: (text: string) => string[], gap: Gap): Match[] =>
    diffTokens(split(a.slice(gap.a, gap.aEnd)), split(b.slice(gap.b, gap.bEnd)), gap)
  const byWords = (gap: Gap): Match[] =>
    refine(withoutChance(a, by(wordsOf, gap), gap), gap, (rest) => commonEnds(a, b, rest))
  const whole = allOf(a, b)
  return refine(by(linesOf, whole), whole, byWords)
}

/** Unrelated passages share spaces and short words. To keep those would make the edit several times the size of the text. */
function withoutChance(a: string, matches: Match[], gap: Gap): Match[] {
  const shorter = Math.min(gap.aEnd - gap.a, gap.bEnd - gap.b)
  const shared = matches.reduce((sum, { length }) => sum + (length > 1 ? length : 0), 0)
  if (shorter < PASSAGE || shared > shorter / 2) return matches
  return matches.filter((match) => match.length >= PHRASE || a.slice(match.a, match.a + match.length).includes('\n'))
}

function diffTokens(a: string[], b: string[], start: Gap): Match[] {
  const [inA, inB] = [offsetsOf(a, start.a), offsetsOf(b, start.b)]
  return diffSequence(a, b).map((match) => ({
    a: inA[match.a]!,
    b: inB[match.b]!,
    length: inA[match.a + match.length]! - inA[match.a]!,
  }))
}

function offsetsOf(tokens: string[], start: number): Uint32Array {
  const offsets = new Uint32Array(tokens.length + 1).fill(start)
  tokens.forEach((token, index) => (offsets[index + 1] = offsets[index]! + token.length))
  return offsets
}

/** Keeps the start and the end of a word that was corrected, as opposed to replaced. */
function commonEnds(a: string, b: string, gap: Gap): Match[] {
  const shorter = Math.min(gap.aEnd - gap.a, gap.bEnd - gap.b)
  let [head, tail] = [0, 0]
  while (head < shorter && a[gap.a + head] === b[gap.b + head]) head++
  if (head > 0 && isInPair(a, gap.a + head)) head--
  while (head + tail < shorter && a[gap.aEnd - tail - 1] === b[gap.bEnd - tail - 1]) tail++
  if (tail > 0 && isInPair(a, gap.aEnd - tail)) tail--
  // Judged by the longer, or "today" would keep the end of "on Monday", and with it that word's formatting.
  const longer = Math.max(gap.aEnd - gap.a, gap.bEnd - gap.b)
  if (shorter === 0 || (head + tail < shorter && head + tail <= longer / 2)) return []
  return [
    { a: gap.a, b: gap.b, length: head },
    { a: gap.aEnd - tail, b: gap.bEnd - tail, length: tail },
  ]
}

/** Whether this offset lies between the halves of a surrogate pair. */
export function isInPair(text: string, offset: number): boolean {
  return (text.codePointAt(offset - 1) ?? 0) > 0xffff
}
