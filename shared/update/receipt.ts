import { inSlices, isStepDone, type Steps } from '../async/slices.ts'
import { ByteWriter, type Chunks } from '../bytes/writer.ts'
import type { StateVector } from './state-vector.ts'
import { Kind } from './struct.ts'

/**
 * An update that names, without their content, the clocks that both state vectors cover. It does nothing to a peer
 * that has applied them, and would erase them for any other. So it is only for the peer whose state vector is `applied`.
 */
export function receiptInSlices(applied: StateVector, held: StateVector): Promise<Chunks> {
  return inSlices(receiptSteps(applied, held))
}

function* receiptSteps(applied: StateVector, held: StateVector): Steps<Chunks> {
  const sections = new ByteWriter()
  let count = 0
  for (const [client, clock] of applied) {
    const length = Math.min(clock, held.get(client) ?? 0)
    if (length > 0) {
      sections.uint(1).uint(client).uint(0).byte(Kind.collected).uint(length)
      count++
    }
    if (isStepDone()) yield
  }
  return new ByteWriter().uint(count).append(sections.toChunks()).uint(0).toChunks()
}
