import { createHash } from 'node:crypto'
import { inSlices, isStepDone, type Steps } from '../async/slices.ts'
import { ByteWriter, type Chunks } from '../bytes/writer.ts'
import type { Position } from '../log/position.ts'
import { diffInSlices, encodeInSlices, encodeStateVectorInSlices, stateVectorInSlices } from '../update/index.ts'
import { isEmpty, type StateVector, type Update } from '../update/index.ts'

interface Moment {
  update: Update
  generation: number
  position: Position | undefined
  isCreated: boolean
}

/** A whole document at one moment. Those who join together share one, and with it its encodings. */
export class Snapshot {
  readonly update: Update
  readonly generation: number
  /** The log entry up to which it holds everything, if that is certain. */
  readonly position: Position | undefined
  /** False for a name that was never written to. */
  readonly exists: boolean
  #whole: Promise<Chunks> | undefined
  #stateVector: Promise<Uint8Array> | undefined
  #fingerprint: Promise<string> | undefined

  constructor({ update, generation, position, isCreated }: Moment) {
    this.update = update
    this.generation = generation
    this.position = position
    this.exists = isCreated || !isEmpty(update)
  }

  encodeStateVector(): Promise<Uint8Array> {
    return (this.#stateVector ??= stateVectorInSlices(this.update).then(encodeStateVectorInSlices))
  }

  /** Two snapshots with the same one have the same clocks and deletes, however each is stored. */
  fingerprint(): Promise<string> {
    return (this.#fingerprint ??= inSlices(fingerprintOf(this.update)))
  }

  /** What a peer with this state vector lacks. */
  encodeFor(peer: StateVector): Promise<Chunks> {
    if (peer.size === 0) return (this.#whole ??= encodeInSlices(this.update))
    return diffInSlices(this.update, peer).then(encodeInSlices)
  }
}

function* fingerprintOf({ spans, deletes }: Update): Steps<string> {
  const writer = new ByteWriter().uint(deletes.length)
  for (const { client, bytes, start, end } of deletes) {
    writer.uint(client).range(bytes, start, end)
    if (isStepDone()) yield
  }
  for (const [index, { client, clock, endClock }] of spans.entries()) {
    const [before, after] = [spans[index - 1], spans[index + 1]]
    if (before?.client !== client || before.endClock !== clock) writer.uint(client).uint(clock)
    if (after?.client !== client || after.clock !== endClock) writer.uint(endClock)
    if (isStepDone()) yield
  }
  const hash = createHash('sha256')
  for (const chunk of writer.toChunks()) {
    hash.update(chunk)
    yield
  }
  return hash.digest('base64url').slice(0, 22)
}
