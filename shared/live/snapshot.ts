import type { Chunks } from '../bytes/writer.ts'
import {
  diff,
  encodeChunks,
  encodeStateVector,
  isEmpty,
  stateVectorOf,
  type StateVector,
  type Update,
} from '../update/index.ts'

/** A whole document at one moment. Those who join together share one, and with it its encodings. */
export class Snapshot {
  readonly update: Update
  /** False for a name that was never written to. */
  readonly exists: boolean
  #whole: Chunks | undefined
  #stateVector: Uint8Array | undefined

  constructor(update: Update, isCreated: boolean) {
    this.update = update
    this.exists = isCreated || !isEmpty(update)
  }

  get encodedStateVector(): Uint8Array {
    return (this.#stateVector ??= encodeStateVector(stateVectorOf(this.update)))
  }

  /** What a peer with this state vector lacks. */
  encodeFor(peer: StateVector): Chunks {
    return peer.size === 0 ? (this.#whole ??= encodeChunks(this.update)) : encodeChunks(diff(this.update, peer))
  }
}
