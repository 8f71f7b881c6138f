import { isDeepStrictEqual } from 'node:util'
import type { Edit, NewType, Original, Place } from '../../content/tree/edit.ts'
import { contentOf } from '../reading/pieces.ts'
import { isChange, PLAIN, type Formats, type Plan, type Step } from './plan.ts'

/** Adds to an edit what makes a type, which is there now, as planned. */
export function writePlan(edit: Edit, plan: Plan): void {
  for (const [key, step] of plan.keys) {
    if (!step) edit.deleteKey(plan.type, key)
    else if (!step.isInPlace) copyKey(edit, plan.type, key, step)
    else if (step.plan) writePlan(edit, step.plan)
  }

  /** The formats that hold here now, and those that will. */
  const present = new Map<string, unknown>()
  let written = PLAIN
  let [left, between]: [Step | undefined, Step[]] = [undefined, []]

  /** Deals with all between two pieces that stay. Its format items are written anew, unless they are right as they are. */
  function closeGap(wanted: Formats | undefined): void {
    const wasRight = isSame(written, present)
    const after = new Map<string, unknown>(written)
    for (const { piece, isInPlace } of between) {
      const content = isInPlace && piece.item.kind === 'format' ? contentOf(piece) : undefined
      if (content?.kind === 'format')
        for (const formats of [present, after]) setFormat(formats, content.key, content.value)
    }
    if (!between.some(isChange) && (wanted ? isSame(after, wanted) : wasRight)) {
      written = after
      return
    }
    const removed = between.filter(({ isInPlace }) => isInPlace)
    for (const { piece } of removed) edit.delete(piece.item, piece.from, piece.from + piece.length)
    const copies = between.filter(({ isWanted }) => isWanted)
    if (copies.length === 0 && isSame(written, wanted ?? PLAIN)) return
    // Behind what is deleted, since Lexical's binding takes a change step by step.
    const last = (removed.at(-1) ?? left)?.piece
    const place = last ? edit.after(last.item, last.from + last.length) : edit.startOf(plan.type)
    copySteps(edit, place, copies, written, wanted ?? PLAIN)
    written = wanted ?? PLAIN
  }

  for (const step of plan.steps) {
    if (step.isWanted && step.isInPlace) {
      if (between.length > 0 || !isSame(written, step.formats)) closeGap(step.formats)
      ;[left, between] = [step, []]
      if (step.plan) writePlan(edit, step.plan)
    } else if (step.isWanted || step.isInPlace) between.push(step)
  }
  closeGap(undefined)
}

function copyKey(edit: Edit, type: Plan['type'] | NewType, key: string, step: Step, isNew = false): void {
  const copy = edit.set(type, key, contentOf(step.piece), originalsOf(step, isNew))
  if (copy) fill(edit, copy, step, isNew)
}

function fill(edit: Edit, copy: NewType, { plan, isNew: isOwnNew }: Step, isNew: boolean): void {
  for (const [key, step] of plan!.keys) if (step) copyKey(edit, copy, key, step, isNew || isOwnNew)
  copySteps(
    edit,
    copy,
    plan!.steps.filter(({ isWanted }) => isWanted),
    PLAIN,
    PLAIN,
  )
}

function copySteps(edit: Edit, place: Place, steps: Step[], before: Formats, after: Formats): void {
  let [formats, text, originals] = [before, '', [] as Original[]]
  // One item for a run of text is smaller, and joins the halves of a surrogate pair.
  function endText(): void {
    edit.insert(place, { kind: 'text', text }, originals)
    ;[text, originals] = ['', []]
  }
  function format(wanted: Formats): void {
    if (isSame(formats, wanted)) return
    endText()
    for (const key of new Set([...formats.keys(), ...wanted.keys()])) {
      const value = wanted.get(key) ?? null
      if (!isDeepStrictEqual(formats.get(key) ?? null, value)) edit.insert(place, { kind: 'format', key, value })
    }
    formats = wanted
  }

  for (const step of steps) {
    format(step.formats)
    const content = contentOf(step.piece)
    if (content.kind === 'text') {
      text += content.text
      originals.push(...originalsOf(step))
      continue
    }
    endText()
    const copy = edit.insert(place, content, originalsOf(step))
    if (copy) fill(edit, copy, step, false)
  }
  endText()
  format(after)
}

function originalsOf({ piece: { id, length }, isNew }: Step, isInNew = false): Original[] {
  return isNew || isInNew ? [] : [{ ...id, length }]
}

function setFormat(formats: Map<string, unknown>, key: string, value: unknown): void {
  if (value === null || value === undefined) formats.delete(key)
  else formats.set(key, value)
}

function isSame(a: Formats, b: Formats): boolean {
  return a.size === b.size && (a.size === 0 || [...a].every(([key, value]) => isDeepStrictEqual(value, b.get(key))))
}
