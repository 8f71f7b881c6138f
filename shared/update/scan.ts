import { ownTurn } from '../async/turns.ts'
import { ByteReader } from '../bytes/reader.ts'
import { Kind, skipStruct } from './struct.ts'
import { byClient, type Deletes, type Span, type Update } from './update.ts'

/** A diff walks the one span that it cuts, so this bounds its cost in a document of any size. */
const SPAN_BYTES = 16 * 1024

/** About two milliseconds of scanning. */
export const SLICE_BYTES = 256 * 1024

/** Validates and indexes a V1 update. Throws `invalid-message` for anything that Yjs could not safely apply. */
export function scan(bytes: Uint8Array): Update {
  return scanInto(bytes, undefined)
}

/** Is told of each struct, gaps included, in the order of the bytes. */
export interface StructSink {
  startSection(client: number, structs: number): void
  addStruct(offset: number, clock: number): void
  endSection(offset: number, clock: number): void
}

export function scanInto(bytes: Uint8Array, sink: StructSink | undefined): Update {
  const scanner = new Scanner(bytes, sink)
  scanner.advanceTo(Infinity)
  return scanner.finish()
}

/** Like `scan`, but lets other rooms have a turn while it works on a large update. */
export async function scanInSlices(bytes: Uint8Array): Promise<Update> {
  const scanner = new Scanner(bytes)
  while (!scanner.advanceTo(scanner.offset + SLICE_BYTES)) await ownTurn()
  return scanner.finish()
}

class Scanner extends ByteReader {
  readonly #spans: Span[] = []
  readonly #deletes: Deletes[] = []
  readonly #clients: number[] = []
  readonly #sink: StructSink | undefined
  #sectionsLeft: number
  #structsLeft = 0
  /** Unknown until the structs are read. */
  #deleteSetsLeft: number | undefined
  #rangesLeft = 0
  #client = 0
  #clock = 0

  constructor(bytes: Uint8Array, sink?: StructSink) {
    super(bytes, 'update')
    this.#sink = sink
    this.#sectionsLeft = this.count()
  }

  /** Reads up to about this offset, and says whether everything is read. */
  advanceTo(offset: number): boolean {
    while (this.offset < offset) {
      if (this.#structsLeft > 0) this.#readSpanOrGap()
      else if (this.#sectionsLeft > 0) this.#readSectionHeader()
      else if (this.#rangesLeft > 0) this.#readRange()
      else if ((this.#deleteSetsLeft ??= this.count()) > 0) this.#readDeleteSetHeader()
      else return true
    }
    return false
  }

  finish(): Update {
    const deletes = this.#deletes
    if (deletes.length > 1) this.#refuseRepeats(deletes.map(({ client }) => client))
    // Yjs ignores trailing bytes, which is how a V2 update passes for an empty V1 update.
    if (this.remaining > 0) this.fail('there are bytes after its end; only V1 updates are accepted')
    this.#refuseRepeats(this.#clients)
    return { spans: this.#spans.sort(byClient), deletes: deletes.sort(byClient) }
  }

  #readSectionHeader(): void {
    this.#sectionsLeft--
    this.#structsLeft = this.count()
    this.#client = this.uint()
    this.#clock = this.uint()
    this.#clients.push(this.#client)
    if (this.#structsLeft > 0) this.#sink?.startSection(this.#client, this.#structsLeft)
  }

  #readSpanOrGap(): void {
    const { bytes, offset: start } = this
    const clock = this.#clock
    if (bytes[start] === Kind.gap) return this.#readStruct()

    let structs = 0
    do {
      this.#readStruct()
      structs++
    } while (this.#structsLeft > 0 && bytes[this.offset] !== Kind.gap && this.offset - start < SPAN_BYTES)
    this.#spans.push({ bytes, start, end: this.offset, client: this.#client, clock, endClock: this.#clock, structs })
  }

  #readStruct(): void {
    this.#sink?.addStruct(this.offset, this.#clock)
    this.#clock += skipStruct(this, this.#client, this.#clock)
    if (--this.#structsLeft === 0) this.#sink?.endSection(this.offset, this.#clock)
  }

  #readDeleteSetHeader(): void {
    this.#deleteSetsLeft!--
    const [client, start] = [this.uint(), this.offset]
    this.#rangesLeft = this.count()
    if (this.#rangesLeft > 0) this.#deletes.push({ bytes: this.bytes, start, end: start, client })
  }

  #readRange(): void {
    const clock = this.uint()
    const length = this.uint()
    if (length === 0) this.fail('a deleted range is empty')
    if (clock + length > Number.MAX_SAFE_INTEGER) this.fail('a clock is too large')
    if (--this.#rangesLeft === 0) this.#deletes.at(-1)!.end = this.offset
  }

  /** Yjs would keep only the last of two sections by one client. */
  #refuseRepeats(clients: number[]): void {
    const descend = clients.every((client, index) => index === 0 || client < clients[index - 1]!)
    if (!descend && new Set(clients).size < clients.length) this.fail('a client appears twice')
  }
}
