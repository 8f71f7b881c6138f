import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import type { Update } from './update.ts'

/** For each client, the first clock that is missing. */
export type StateVector = Map<number, number>

/** Claims only each client's gap-free prefix, so that a peer sends whatever fills a gap. */
export function stateVectorOf(update: Update): StateVector {
  const stateVector: StateVector = new Map()
  advance(stateVector, update)
  return stateVector
}

export function advance(stateVector: StateVector, update: Update): void {
  for (const { client, clock, endClock } of update.spans) {
    const missing = stateVector.get(client) ?? 0
    if (clock <= missing && endClock > missing) stateVector.set(client, endClock)
  }
}

export function encodeStateVector(stateVector: StateVector): Uint8Array {
  const writer = new ByteWriter().uint(stateVector.size)
  for (const [client, clock] of stateVector) writer.uint(client).uint(clock)
  return writer.toBytes()
}

export function decodeStateVector(bytes: Uint8Array): StateVector {
  const reader = new ByteReader(bytes, 'state vector')
  const stateVector: StateVector = new Map()
  for (let left = reader.count(); left > 0; left--) stateVector.set(reader.uint(), reader.uint())
  reader.expectEnd()
  return stateVector
}
