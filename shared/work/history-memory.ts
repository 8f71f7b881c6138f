import { BYTES_PER_CUT, memoryOfTree } from '../content/tree/memory.ts'
import { countStoredMarks, memoryOfOpening, type StoredHistory } from '../history/history.ts'
import type { Stretch } from '../history/reading/tasks.ts'
import { foldMemory, sizeOf, structsOf, type Update } from '../update/index.ts'
import { memoryOfReading } from './content-memory.ts'
import { memoryOfLoading, memoryOfValues } from './estimates.ts'

// What reading and undoing history takes at its peak. test/work/estimates.slow.js measures some of it.

const LEAST = 1024 * 1024
/** Its place in the index, and the struct that a moment may have to cut at it. */
const MARK_BYTES = 200
/** The objects for one stretch of an item: as read, and as compared or planned. */
const PIECE_BYTES = 500

type Input = StoredHistory & Stretch<Update>

export function memoryOfMoment(input: Input): number {
  return memoryOfPast(input) + sum(input, (update) => foldMemory(update) + 2 * sizeOf(update))
}

export function memoryOfAttributions(input: Input): number {
  const marks = (BYTES_PER_CUT + PIECE_BYTES) * countStoredMarks(input)
  return memoryOfPast(input) + marks + sum(input, (update) => memoryOfTree(update) + PIECE_BYTES * structsOf(update))
}

/** A second tree, and the content as objects, as a string and as bytes. */
export function memoryOfDiff(input: Input): number {
  return memoryOfAttributions(input) + sum(input, (it) => memoryOfTree(it) + 10 * sizeOf(it) + 3 * memoryOfValues(it))
}

/** It reads each root that it changes as it is before and after. */
export function memoryOfRollback(input: Input): number {
  const plans = sum(input, (update) => PIECE_BYTES * structsOf(update) + 5 * memoryOfValues(update))
  return memoryOfAttributions(input) + plans + sum(input, (update) => memoryOfReading(update, 'json'))
}

function memoryOfPast(input: Input): number {
  const loaded = sum(input, (update) => memoryOfLoading(update) + 2 * sizeOf(update))
  return LEAST + loaded + memoryOfOpening(input) + MARK_BYTES * countStoredMarks(input)
}

function sum({ state, dropped, fromState, toState }: Input, amountOf: (update: Update) => number): number {
  return [state, dropped, fromState, toState].reduce((total, update) => total + (update ? amountOf(update) : 0), 0)
}
