import { firstIndex } from '../../update/update.ts'
import { kindOf } from '../diff/equality.ts'
import { diffText } from '../diff/text.ts'
import type { Part } from './outline.ts'

/** Stored lines and the lines that a format showed for them. Mostly there is one of each. */
export interface Link {
  stored: Part[]
  seen: Part[]
}

/**
 * Which stored part each part that the caller saw stands for. It goes by their text, since a format may show any structure
 * as any other. A stored line that stands for nothing is *hidden*.
 */
export class Correspondence {
  readonly #stored: Part
  readonly #links = new Map<Part, Link>()
  /** In order. */
  readonly #pairs: [seen: number, stored: number][]

  constructor(stored: Part, seen: Part) {
    this.#stored = stored
    this.#pairs = pairLines(seen.lines, stored.lines)
    for (const [i, j] of this.#pairs) {
      const [seenLine, storedLine] = [seen.lines[i]!, stored.lines[j]!]
      const link = this.#links.get(seenLine) ?? this.#links.get(storedLine) ?? { stored: [], seen: [] }
      if (!this.#links.has(seenLine)) link.seen.push(seenLine)
      if (!this.#links.has(storedLine)) link.stored.push(storedLine)
      this.#links.set(seenLine, link).set(storedLine, link)
    }
  }

  /** For a line of either side. */
  linkOf(line: Part): Link | undefined {
    return this.#links.get(line)
  }

  /** The number of the last stored line that was seen before this seen line, or -1. */
  storedBefore(line: number): number {
    return this.#pairs[this.#pairFrom(line) - 1]?.[1] ?? -1
  }

  /** The number of the first stored line that was seen as this line or a later one, or Infinity. */
  storedFrom(line: number): number {
    return this.#pairs[this.#pairFrom(line)]?.[1] ?? Infinity
  }

  /** For a line, the one stored line that was seen as just that. For another part, the nearest of its kind around its lines. */
  counterpartOf(seen: Part): Part | undefined {
    if (!seen.parent) return this.#stored
    if (seen.isLine) {
      const link = this.#links.get(seen)
      return link?.seen.length === 1 && link.stored.length === 1 ? link.stored[0] : undefined
    }
    const [line = Infinity, storedLine = 0] = this.#pairs[this.#pairFrom(seen.first)] ?? []
    if (line >= seen.end) return undefined
    const child = seen.parts[firstIndex(seen.parts, ({ end }) => end > line)]!
    let part = (this.counterpartOf(child) ?? this.#stored.lines[storedLine]!).parent
    while (part && kindOf(part.node) !== kindOf(seen.node)) part = part.parent
    return part
  }

  #pairFrom(line: number): number {
    return firstIndex(this.#pairs, (pair) => pair[0] >= line)
  }
}

/** Lines pair if they share text. Lines that share none with any other pair if their ends fall together. */
function pairLines(a: Part[], b: Part[]): [number, number][] {
  const [aTexts, bTexts] = [a, b].map((lines) => lines.map(({ text }) => `${text}\n`)) as [string[], string[]]
  const byText: [number, number][] = []
  const byEnd: [number, number][] = []
  let [i, j, aEnd, bEnd] = [-1, -1, 0, 0]
  for (const match of diffText(aTexts.join(''), bTexts.join(''))) {
    for (let offset = 0; offset < match.length;) {
      while (aEnd <= match.a + offset) aEnd += aTexts[++i]!.length
      while (bEnd <= match.b + offset) bEnd += bTexts[++j]!.length
      const [aLeft, bLeft] = [aEnd - match.a - offset, bEnd - match.b - offset]
      if (aLeft > 1 && bLeft > 1) byText.push([i, j])
      else if (aLeft === bLeft) byEnd.push([i, j])
      offset += Math.min(aLeft, bLeft)
    }
  }
  const [inA, inB] = [new Set(byText.map(([i]) => i)), new Set(byText.map(([, j]) => j))]
  const lonely = byEnd.filter(([i, j]) => !inA.has(i) && !inB.has(j))
  return [...byText, ...lonely].sort((x, y) => x[0] - y[0] || x[1] - y[1])
}
