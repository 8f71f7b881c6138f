import { isDeepStrictEqual } from 'node:util'
import { sliceContent, type Content } from '../tree/content.ts'
import type { Item, Type } from '../tree/tree.ts'

/** The units of a live item from `from` to before `to`. Parts of one item share its content, which is decoded once. */
export interface Part {
  item: Item
  content: Content
  from: number
  to: number
}

export function wholeOf(item: Item): Part {
  return { item, content: item.content, from: 0, to: item.length }
}

export function contentOf({ content, from, to }: Part): Content {
  return sliceContent(content, from, to)
}

/** The parts without as many units as the two have in common at their fronts, and then at their backs. */
export function withoutCommonEnds(a: Part[], b: Part[]): { a: Part[]; b: Part[]; lastInCommon?: Part } {
  const front = commonLength(a, b, false)
  const [[common, restA], [, restB]] = [cut(a, front), cut(b, front)]
  const back = commonLength(restA, restB, true)
  return {
    a: cut(restA, lengthOf(restA) - back)[0],
    b: cut(restB, lengthOf(restB) - back)[0],
    lastInCommon: common.at(-1),
  }
}

/** Whether two types hold the same, whoever wrote it. */
function areEqual(first: Type, second: Type): boolean {
  const pairs: [Type, Type][] = [[first, second]]
  const later = (a: Type, b: Type): boolean => pairs.push([a, b]) > 0
  for (let pair = pairs.pop(); pair; pair = pairs.pop()) {
    const [a, b] = pair
    const entries = a.entries()
    if (entries.length !== b.entries().length) return false
    for (const entry of entries) {
      const other = b.get(entry.key!)
      if (!other || !haveEqualValue(entry, other, later)) return false
    }
    const [partsA, partsB] = [Array.from(a.items(), wholeOf), Array.from(b.items(), wholeOf)]
    const length = lengthOf(partsA)
    if (length !== lengthOf(partsB) || commonLength(partsA, partsB, false, later) < length) return false
  }
  return true
}

/** For the items of two keys. */
export function haveEqualValue(a: Item, b: Item, compareTypes = areEqual): boolean {
  return isEqualUnit(wholeOf(a), a.length - 1, wholeOf(b), b.length - 1, compareTypes)
}

/** It never ends inside a surrogate pair. */
function commonLength(a: Part[], b: Part[], fromBack: boolean, compareTypes = areEqual): number {
  let [length, endsInPair] = [0, false]
  for (let inA = 0, inB = 0, doneA = 0, doneB = 0; inA < a.length && inB < b.length; length++) {
    const partA = a[fromBack ? a.length - 1 - inA : inA]!
    const partB = b[fromBack ? b.length - 1 - inB : inB]!
    const unitA = fromBack ? partA.to - 1 - doneA : partA.from + doneA
    const unitB = fromBack ? partB.to - 1 - doneB : partB.from + doneB
    if (!isEqualUnit(partA, unitA, partB, unitB, compareTypes)) break
    endsInPair =
      partA.content.kind === 'text' && (partA.content.text.charCodeAt(unitA) & 0xfc00) === (fromBack ? 0xdc00 : 0xd800)
    if (++doneA === partA.to - partA.from) [inA, doneA] = [inA + 1, 0]
    if (++doneB === partB.to - partB.from) [inB, doneB] = [inB + 1, 0]
  }
  return length - Number(endsInPair)
}

function isEqualUnit(partA: Part, inA: number, partB: Part, inB: number, compareTypes: typeof areEqual): boolean {
  const [a, b] = [partA.content, partB.content]
  if (a.kind === 'text' && b.kind === 'text') return a.text[inA] === b.text[inB]
  if (a.kind === 'values' && b.kind === 'values') return isDeepStrictEqual(a.values[inA], b.values[inB])
  return isDeepStrictEqual(a, b) && (a.kind !== 'type' || compareTypes(partA.item.type!, partB.item.type!))
}

function lengthOf(parts: Part[]): number {
  return parts.reduce((sum, { from, to }) => sum + to - from, 0)
}

/** The first `length` units, and the rest. */
function cut(parts: Part[], length: number): [Part[], Part[]] {
  const [front, rest]: [Part[], Part[]] = [[], []]
  for (const part of parts) {
    const at = Math.max(part.from, Math.min(part.from + length, part.to))
    if (at > part.from) front.push(at === part.to ? part : { ...part, to: at })
    if (at < part.to) rest.push(at === part.from ? part : { ...part, from: at })
    length -= part.to - part.from
  }
  return [front, rest]
}
