import type { Child, YNode } from '../node.ts'
import { contentKey, keyOf, kindOf } from './equality.ts'
import { addMatch, allOf, diffSequence, refine, type Gap, type Match } from './sequences.ts'
import { diffText, wordsOf } from './text.ts'
import { Units } from './units.ts'

/**
 * Matches the units of two sequences: the same text, equal values, and nodes that are equal or can be edited into each
 * other. Formats play no part.
 */
export function diffChildren(a: Units, b: Units): Match[] {
  if (![a, b].some(({ children }) => children.some(({ kind }) => kind === 'run')))
    return diffList(a.children, b.children)

  // In a text, each other child stands as one character, so what matches may still differ.
  const matches: Match[] = []
  for (const match of diffText(a.text, b.text)) {
    for (const [offset, length, x, y] of Units.zip(match.length, [a, match.a], [b, match.b])) {
      if (canBecome(x!, y!)) addMatch(matches, { a: match.a + offset, b: match.b + offset, length })
    }
  }
  return matches
}

function canBecome(a: Child, b: Child): boolean {
  if (a.kind === 'node' && b.kind === 'node') return kindOf(a) === kindOf(b)
  return a.kind === b.kind && (a.kind === 'run' || contentKey(a) === contentKey(b))
}

/** For children without text among them. */
export function diffList(a: readonly Child[], b: readonly Child[]): Match[] {
  const kinds = (children: readonly Child[]): string[] =>
    children.map((child) => (child.kind === 'node' ? kindOf(child) : contentKey(child)))
  const [aKinds, bKinds] = [kinds(a), kinds(b)]
  const words = (child: Child): string[] => (child.kind === 'node' ? wordsIn(child, []) : [])
  const byKind = (gap: Gap): Match[] =>
    shift(diffSequence(aKinds.slice(gap.a, gap.aEnd), bKinds.slice(gap.b, gap.bEnd)), gap)

  return refine(diffSequence(a.map(contentKey), b.map(contentKey)), allOf(a, b), (gap) => {
    if (gap.aEnd - gap.a === 1 && gap.bEnd - gap.b === 1) return byKind(gap)
    const alike = pairByWords(a.slice(gap.a, gap.aEnd).map(words), b.slice(gap.b, gap.bEnd).map(words), (i, j) => {
      return aKinds[gap.a + i] === bKinds[gap.b + j]
    })
    return refine(shift(alike, gap), gap, byKind)
  })
}

/** Pairs the entries of two lists, in order, so that the pairs share many words. */
export function pairByWords(a: string[][], b: string[][], mayPair: (i: number, j: number) => boolean): Match[] {
  const owners = (lists: string[][]): number[] => lists.flatMap((words, index) => words.map(() => index))
  const [inA, inB] = [owners(a), owners(b)]
  const candidates: (Match & { words: number })[] = []
  for (const match of diffSequence(a.flat(), b.flat())) {
    for (let offset = 0; offset < match.length; offset++) {
      const [i, j, last] = [inA[match.a + offset]!, inB[match.b + offset]!, candidates.at(-1)]
      if (last?.a === i && last.b === j) last.words++
      else if (mayPair(i, j)) candidates.push({ a: i, b: j, length: 1, words: 1 })
    }
  }
  const pairs: typeof candidates = []
  for (const candidate of candidates) {
    const last = pairs.at(-1)
    if (!last || (last.a < candidate.a && last.b < candidate.b)) pairs.push(candidate)
    else if (candidate.words > last.words) pairs[pairs.length - 1] = candidate
  }
  return pairs.map(({ a, b }) => ({ a, b, length: 1 }))
}

export function shift(matches: Match[], by: Gap): Match[] {
  return matches.map(({ a, b, length }) => ({ a: a + by.a, b: b + by.b, length }))
}

/** The first words of a node are enough to tell it from its neighbours, and keep deep nesting cheap. */
const TELLING_WORDS = 200

function wordsIn(node: YNode, words: string[]): string[] {
  if (node.type === 'map') for (const entry of node.attributes) words.push(keyOf(entry))
  else if (node.attributes.has('id')) words.push(keyOf(node.attributes.get('id')))
  for (const child of node.children) {
    if (words.length >= TELLING_WORDS) break
    if (child.kind === 'node') wordsIn(child, words)
    else if (child.kind === 'run') words.push(...wordsOf(child.text.slice(0, 2000)).filter((word) => word !== ' '))
  }
  return words
}
