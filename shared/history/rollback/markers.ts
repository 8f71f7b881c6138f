import { isDeepStrictEqual } from 'node:util'
import type { MarkedEdit } from '../reading/edits.ts'
import { attributeOf, isChange, nameOf, type Plan, type Step } from './plan.ts'
import type { Selection } from './selection.ts'

// In Lexical, text belongs to the marker before it, a map with its formats. The binding loses text whose marker is
// removed, or that gets another. So such text is written again, and a marker is wanted just if it has text.

export function keepMarkers(plan: Plan, isSelected: Selection['has']): void {
  if (!plan.steps.some(isMarker) || !plan.steps.some(isChange)) return
  const steps: Step[] = []
  const markers: Step[] = []
  /** The marker that the text in place has now, and the one that holds at the end of `steps`. */
  let [present, current]: (Step | undefined)[] = []
  /** The markers that nothing wanted has followed yet. */
  const atEnd = new Set<Step>()
  const undone = new Set<Step>()
  /** The markers behind `present` whose delete is undone. */
  let returning: Step[] = []
  const putBy = ({ piece }: Step): MarkedEdit => (isSelected(piece.inserted) ? piece.inserted : piece.written)

  for (const step of plan.steps) {
    if (isMarker(step)) {
      if (!step.isWanted && !step.piece.deleted) undone.add(step)
      if (step.isInPlace) returning = []
      else if (step.isWanted) returning.push(step)
      step.isWanted = false
      markers.push(step)
      atEnd.add(step)
      if (step.isInPlace) present = step
    } else if (step.piece.item.kind !== 'text') {
      if (step.isWanted) current = undefined
    } else if (step.isWanted) {
      const last = step.isInPlace
        ? (returning.findLast((marker) => outlived(step, marker)) ?? present)
        : markerWhenDeleted(step, markers)
      // A marker that was put before older text formatted it, and that is undone with the marker.
      const isUndone = (marker: Step): boolean => undone.has(marker) && putBy(marker).order > step.piece.written.order
      const own = last && isUndone(last) ? (markers.findLast((marker) => !isUndone(marker)) ?? last) : last
      if (own && own !== current && !(current && areAlike(own, current))) {
        current = atEnd.has(own) ? own : { ...own, isInPlace: false, isNew: true }
        current.isWanted = true
        if (current !== own) steps.push(current)
      }
      if (own && step.isInPlace && current !== present) {
        steps.push({ ...step, isWanted: false })
        step.isInPlace = false
      }
    }
    if (step.isWanted) atEnd.clear()
    steps.push(step)
  }
  plan.steps = steps
}

function isMarker({ plan }: Step): boolean {
  return plan?.type.kind === 'map' && attributeOf(plan, '__type') !== undefined && nameOf(plan) !== 'linebreak'
}

function outlived(text: Step, { piece: { deleted } }: Step): boolean {
  return deleted !== undefined && text.piece.written.order < deleted.order
}

function markerWhenDeleted({ piece }: Step, markers: Step[]): Step | undefined {
  const order = piece.deleted?.order ?? Infinity
  const wasThere = ({ piece: { written, deleted } }: Step): boolean =>
    written.order < order && (deleted?.order ?? Infinity) >= order
  return markers.findLast(wasThere) ?? markers.at(-1)
}

/** Lexical would join these two. */
function areAlike({ plan: a }: Step, { plan: b }: Step): boolean {
  const isSimple = nameOf(a) === 'text' && !attributeOf(a, '__mode') && !attributeOf(a, '__detail')
  const isEqual = (key: string): boolean =>
    !a!.keys.get(key)?.plan && isDeepStrictEqual(attributeOf(a, key), attributeOf(b, key))
  return isSimple && [...a!.keys.keys(), ...b!.keys.keys()].every(isEqual)
}
