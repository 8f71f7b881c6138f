/** Bytes in several pieces, so that large ones can reach a socket without being copied. */
export type Chunks = readonly Uint8Array[]

/** Shorter ranges are copied: a chunk of their own would cost more. */
const WORTH_SHARING = 4096
const FIRST_PAGE = 128
const LARGEST_PAGE = 64 * 1024

export function byteLength(chunks: Chunks): number {
  let length = 0
  for (const chunk of chunks) length += chunk.length
  return length
}

export function join(chunks: Chunks): Uint8Array {
  return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)
}

/** Writes lib0's encoding. Long ranges of existing bytes are shared with their source, which must not change. */
export class ByteWriter {
  readonly #chunks: Uint8Array[] = []
  #page: Buffer
  #pageStart = 0
  #pageEnd = 0
  // The last range stays open while what is written next is also what comes next in its source.
  #source: Uint8Array | undefined
  #sourceStart = 0
  #sourceEnd = 0

  /** With `bytes` enough, what is written ends up in one chunk. */
  constructor(bytes = FIRST_PAGE) {
    this.#page = Buffer.allocUnsafe(Math.min(bytes, WORTH_SHARING))
  }

  byte(value: number): this {
    if (this.#source?.[this.#sourceEnd] === value) {
      this.#sourceEnd++
    } else {
      this.#closeRange()
      this.#makeRoom(1)
      this.#page[this.#pageEnd++] = value
    }
    return this
  }

  uint(value: number): this {
    for (; value >= 0x80; value = Math.floor(value / 0x80)) this.byte((value & 0x7f) | 0x80)
    return this.byte(value)
  }

  range(source: Uint8Array, start = 0, end = source.length): this {
    if (source !== this.#source || start !== this.#sourceEnd) {
      this.#closeRange()
      this.#source = source
      this.#sourceStart = start
    }
    this.#sourceEnd = end
    return this
  }

  append(chunks: Chunks): this {
    for (const chunk of chunks) this.range(chunk)
    return this
  }

  buffer(chunks: Chunks): this {
    return this.uint(byteLength(chunks)).append(chunks)
  }

  string(text: string): this {
    const length = Buffer.byteLength(text)
    if (length >= WORTH_SHARING) return this.buffer([Buffer.from(text)])
    this.uint(length).#closeRange()
    this.#makeRoom(length)
    this.#pageEnd += this.#page.write(text, this.#pageEnd, length)
    return this
  }

  toChunks(): Chunks {
    this.#closeRange()
    this.#closePage()
    return this.#chunks
  }

  toBytes(): Uint8Array {
    return join(this.toChunks())
  }

  #closeRange(): void {
    const source = this.#source
    if (!source) return
    this.#source = undefined
    const length = this.#sourceEnd - this.#sourceStart
    const range = length === source.length ? source : source.subarray(this.#sourceStart, this.#sourceEnd)
    if (length >= WORTH_SHARING) {
      this.#closePage()
      this.#chunks.push(range)
    } else {
      this.#makeRoom(length)
      this.#page.set(range, this.#pageEnd)
      this.#pageEnd += length
    }
  }

  #closePage(): void {
    if (this.#pageEnd > this.#pageStart) this.#chunks.push(this.#page.subarray(this.#pageStart, this.#pageEnd))
    this.#pageStart = this.#pageEnd
  }

  #makeRoom(length: number): void {
    if (this.#pageEnd + length <= this.#page.length) return
    this.#closePage()
    this.#page = Buffer.allocUnsafe(Math.max(length, Math.min(this.#page.length * 4, LARGEST_PAGE)))
    this.#pageStart = this.#pageEnd = 0
  }
}
