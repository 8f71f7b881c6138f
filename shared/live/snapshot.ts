import type { Chunks } from '../bytes/writer.ts'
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

  constructor({ update, generation, position, isCreated }: Moment) {
    this.update = update
    this.generation = generation
    this.position = position
    this.exists = isCreated || !isEmpty(update)
  }

  encodeStateVector(): Promise<Uint8Array> {
    return (this.#stateVector ??= stateVectorInSlices(this.update).then(encodeStateVectorInSlices))
  }

  /** What a peer with this state vector lacks. */
  encodeFor(peer: StateVector): Promise<Chunks> {
    if (peer.size === 0) return (this.#whole ??= encodeInSlices(this.update))
    return diffInSlices(this.update, peer).then(encodeInSlices)
  }
}
