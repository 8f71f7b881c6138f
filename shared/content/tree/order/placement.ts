import { ByteReader } from '../../../bytes/reader.ts'
import { HAS_KEY, HAS_ORIGIN, HAS_RIGHT_ORIGIN, Kind, KIND_BITS, skipStruct } from '../../../update/struct.ts'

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
      this.originClient = this.#uint()
      this.originClock = this.#uint()
    }
    if (info & HAS_RIGHT_ORIGIN) {
      this.rightClient = this.#uint()
      this.rightClock = this.#uint()
    }
    if (info & (HAS_ORIGIN | HAS_RIGHT_ORIGIN)) return this

    if (this.#uint() === 1) {
      this.rootOffset = this.#passString()
    } else {
      this.parentClient = this.#uint()
      this.parentClock = this.#uint()
    }
    if (info & HAS_KEY) this.keyOffset = this.#passString()
    return this
  }

  /** Passes the struct at this offset, and returns how many clocks it takes. The commonest kinds take a short cut. */
  pass(offset: number, client: number, clock: number): number {
    const { reader } = this
    const kind = reader.bytes[offset]! & KIND_BITS
    if (kind !== Kind.deleted && kind !== Kind.string && kind !== Kind.format) {
      reader.offset = offset
      return skipStruct(reader, client, clock)
    }
    this.read(offset)
    if (kind === Kind.deleted) return this.#uint()
    if (kind === Kind.string) return reader.skipString()
    this.#passString()
    this.#passString()
    return 1
  }

  #passString(): number {
    const { offset } = this.reader
    this.reader.skip(this.#uint())
    return offset
  }

  /** The scanner has checked these bytes, and checking them again would take a tenth of all the time. */
  #uint(): number {
    const { bytes } = this.reader
    let { offset } = this.reader
    let byte = bytes[offset++]!
    let value = byte & 0x7f
    for (let shift = 7; byte >= 0x80 && shift < 28; shift += 7) value |= ((byte = bytes[offset++]!) & 0x7f) << shift
    for (let scale = 2 ** 28; byte >= 0x80; scale *= 0x80) value += ((byte = bytes[offset++]!) & 0x7f) * scale
    this.reader.offset = offset
    return value
  }
}
