/** Below this, a loop in JavaScript beats a call into native code. */
const SHORT_COPY = 48
const LONGEST_UINT = 8

/** Writes lib0's encoding into one buffer, where a number can be filled in after what it counts. */
export class Output {
  #bytes: Uint8Array
  #length = 0

  /** Memory that is never written to is not resident, so a generous guess costs little. */
  constructor(capacity: number) {
    this.#bytes = new Uint8Array(capacity)
  }

  byte(value: number): void {
    this.#makeRoom(1)
    this.#bytes[this.#length++] = value
  }

  uint(value: number): void {
    this.#makeRoom(LONGEST_UINT)
    this.#length = this.#uintAt(this.#length, value)
  }

  copy(source: Uint8Array, start: number, end: number): void {
    this.#makeRoom(end - start)
    const bytes = this.#bytes
    if (end - start > SHORT_COPY) bytes.set(source.subarray(start, end), this.#length)
    else for (let from = start, to = this.#length; from < end;) bytes[to++] = source[from++]!
    this.#length += end - start
  }

  /** Leaves a byte for a number, and returns its offset. */
  leaveBlank(): number {
    this.byte(0)
    return this.#length - 1
  }

  /** A longer number moves all that follows it, so the latest blank must be filled first. */
  fillBlank(offset: number, value: number): void {
    let extra = 0
    for (let limit = 0x80; value >= limit; limit *= 0x80) extra++
    if (extra > 0) {
      this.#makeRoom(extra)
      this.#bytes.copyWithin(offset + 1 + extra, offset + 1, this.#length)
      this.#length += extra
    }
    this.#uintAt(offset, value)
  }

  toBytes(): Uint8Array {
    return this.#bytes.subarray(0, this.#length)
  }

  #uintAt(offset: number, value: number): number {
    for (; value >= 0x80; value = Math.floor(value / 0x80)) this.#bytes[offset++] = (value & 0x7f) | 0x80
    this.#bytes[offset] = value
    return offset + 1
  }

  #makeRoom(length: number): void {
    if (this.#length + length <= this.#bytes.length) return
    const larger = new Uint8Array(2 * (this.#length + length))
    larger.set(this.toBytes())
    this.#bytes = larger
  }
}
