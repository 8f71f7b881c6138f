import { atOnce, inSlices, isStepDone, type Steps } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import type { Span, Update } from './update.ts'

/** For each client, the first clock that is missing. */
export type StateVector = Map<number, number>

/** Claims only each client's gap-free prefix, so that a peer sends whatever fills a gap. */
export function stateVectorInSlices(update: Update): Promise<StateVector> {
  return inSlices(stateVectorSteps(update))
}

export function stateVectorOf(update: Update): StateVector {
  return atOnce(stateVectorSteps(update))
}

/** Says whether the state vector now covers the span, which it does not if there is a gap before it. */
export function advance(stateVector: StateVector, { client, clock, endClock }: Span): boolean {
  const missing = stateVector.get(client) ?? 0
  if (clock <= missing && endClock > missing) stateVector.set(client, endClock)
  return clock <= missing
}

export function encodeStateVector(stateVector: StateVector): Uint8Array {
  return atOnce(encodeSteps(stateVector))
}

export function encodeStateVectorInSlices(stateVector: StateVector): Promise<Uint8Array> {
  return inSlices(encodeSteps(stateVector))
}

export function decodeStateVector(bytes: Uint8Array): StateVector {
  return atOnce(decodeSteps(bytes))
}

export function decodeStateVectorInSlices(bytes: Uint8Array): Promise<StateVector> {
  return inSlices(decodeSteps(bytes))
}

function* stateVectorSteps({ spans }: Update): Steps<StateVector> {
  const stateVector: StateVector = new Map()
  for (const span of spans) {
    advance(stateVector, span)
    if (isStepDone()) yield
  }
  return stateVector
}

function* encodeSteps(stateVector: StateVector): Steps<Uint8Array> {
  const writer = new ByteWriter().uint(stateVector.size)
  for (const [client, clock] of stateVector) {
    writer.uint(client).uint(clock)
    if (isStepDone()) yield
  }
  return writer.toBytes()
}

function* decodeSteps(bytes: Uint8Array): Steps<StateVector> {
  const reader = new ByteReader(bytes, 'state vector')
  const stateVector: StateVector = new Map()
  for (let left = reader.count(); left > 0; left--) {
    stateVector.set(reader.uint(), reader.uint())
    if (isStepDone()) yield
  }
  reader.expectEnd()
  return stateVector
}
