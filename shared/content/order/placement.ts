import { ByteReader } from '../../bytes/reader.ts'
import { HAS_KEY, HAS_ORIGIN, HAS_RIGHT_ORIGIN } from '../../update/struct.ts'

/** In place of a client or an offset that a struct does not have. */
export const ABSENT = -1

/** Reads where a struct goes. One object serves for all structs, since a document has millions. */
export class Placement {
  /** After `read`, it stands at the struct's content. */
  readonly reader: ByteReader
  originClient = ABSENT
  originClock = 0
  rightClient = ABSENT
  rightClock = 0
  /** Only a struct with neither origin names its parent, which is an item or a root, and its key. */
  parentClient = ABSENT
  parentClock = 0
  rootOffset = ABSENT
  keyOffset = ABSENT

  constructor(bytes: Uint8Array) {
    this.reader = new ByteReader(bytes, 'update')
  }

  /** For a struct that is neither collected nor a gap. */
  read(offset: number): this {
    const { reader } = this
    reader.offset = offset
    const info = reader.byte()
    this.originClient = this.rightClient = this.parentClient = this.rootOffset = this.keyOffset = ABSENT
    if (info & HAS_ORIGIN) {
      this.originClient = reader.uint()
      this.originClock = reader.uint()
    }
    if (info & HAS_RIGHT_ORIGIN) {
      this.rightClient = reader.uint()
      this.rightClock = reader.uint()
    }
    if (info & (HAS_ORIGIN | HAS_RIGHT_ORIGIN)) return this

    if (reader.uint() === 1) {
      this.rootOffset = this.#passString()
    } else {
      this.parentClient = reader.uint()
      this.parentClock = reader.uint()
    }
    if (info & HAS_KEY) this.keyOffset = this.#passString()
    return this
  }

  #passString(): number {
    const { offset } = this.reader
    this.reader.skip(this.reader.uint())
    return offset
  }
}
