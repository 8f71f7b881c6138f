import { nameOf, type Plan, type Step } from './plan.ts'

// A node that someone made stays if others wrote in it. An editor deletes a node that breaks its schema, with all that
// is in it, so such a node keeps the parts that it may need.

/** These take any number of children, and the editors' own rules mend them if none is left. */
const REPEATING = /^(paragraph|heading|blockquote|blockGroup|\w*list|\w*item|table|table_?(row|cell|header))$/i

export function keepStructure(plan: Plan): void {
  const name = nameOf(plan)
  if (name === 'table') keepGrid(plan)
  else if (name === 'blockGroup') plan.steps = plan.steps.flatMap(withOneContent)
  else if (plan.type.kind === 'element' && !REPEATING.test(name)) keepParts(plan)
}

/** A row or a column that stays does so whole, so that no cell moves. */
function keepGrid(table: Plan): void {
  const rows = nodesIn(table)
  const parts = [...rows, ...rows.flatMap((row) => nodesIn(row.plan!))]
  const edits = new Set(parts.filter(({ isWanted }) => isWanted).map(({ piece }) => piece.written))
  for (const part of parts) if (!part.piece.deleted && edits.has(part.piece.written)) part.isWanted = true
}

/** For a node whose schema is not known: the blocks that it was made with, or else its first. */
function keepParts(plan: Plan): void {
  const blocks = nodesIn(plan).filter(({ plan }) => plan!.type.kind === 'element')
  const isLine = ({ piece: { item } }: Step): boolean => item.kind === 'text' || item.type?.kind === 'xml-text'
  if (plan.steps.some(isLine)) return
  const inPlace = blocks.filter(({ isInPlace }) => isInPlace)
  const isContent = (step: Step): boolean => nameOf(step.plan) !== 'blockGroup'
  if (nameOf(plan) === 'blockContainer') {
    const content = inPlace.find(isContent)
    if (content && !blocks.some((it) => it.isWanted && isContent(it))) content.isWanted = true
    return
  }
  for (const block of inPlace) if (block.piece.written === plan.written) block.isWanted = true
  if (inPlace[0] && !blocks.some(({ isWanted }) => isWanted)) inPlace[0].isWanted = true
}

/**
 * A block of BlockNote has one content and one group. If its kind was changed and others wrote in the new one, the old
 * one comes back as a block of its own.
 */
function withOneContent(block: Step): Step[] {
  const { plan } = block
  if (!block.isWanted || nameOf(plan) !== 'blockContainer') return [block]
  const wanted = nodesIn(plan!).filter(({ isWanted }) => isWanted)
  const isGroup = (step: Step): boolean => nameOf(step.plan) === 'blockGroup'
  const extra = [wanted.filter((it) => !isGroup(it)), wanted.filter(isGroup)].flatMap((parts) => {
    const kept = parts.find(({ isInPlace }) => isInPlace) ?? parts.at(-1)
    return parts.filter((part) => part !== kept)
  })
  const others = extra.map((part): Step => {
    const own = { ...plan!, keys: new Map(), steps: [{ ...part }] }
    part.isWanted = false
    return { ...block, isInPlace: false, isNew: true, plan: own }
  })
  return [...others, block]
}

function nodesIn({ steps }: Plan): Step[] {
  return steps.filter(({ plan }) => plan)
}
