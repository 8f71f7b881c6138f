import type { Ranges } from '../update/ranges.ts'

/** Adding to the middle of a list moves all that follows, so a long one is kept in blocks. */
const BLOCK_LENGTH = 512

/** Clocks of one client, which can be added in any order. */
export class ClockSet {
  /** In order, and none is empty. */
  readonly #blocks: Ranges[] = []

  constructor(ranges: Ranges = []) {
    for (let start = 0; start < ranges.length; start += BLOCK_LENGTH)
      this.#blocks.push(ranges.slice(start, start + BLOCK_LENGTH))
  }

  /** Tells `onNew` of each part that was not there before. */
  add(clock: number, endClock: number, onNew: (clock: number, endClock: number) => void): void {
    const blocks = this.#blocks
    if (blocks.length === 0) {
      blocks.push([clock, endClock])
      return onNew(clock, endClock)
    }
    while (clock < endClock) {
      const at = this.#blockFor(clock)
      const block = blocks[at]!
      const index = firstEndAfter(block, clock)
      if (index < block.length && block[index]! <= clock) {
        clock = block[index + 1]!
        continue
      }
      const end = index < block.length ? Math.min(endClock, block[index]!) : endClock
      const [touchesLeft, touchesRight] = [index > 0 && block[index - 1] === clock, block[index] === end]
      if (touchesLeft && touchesRight) block.splice(index - 1, 2)
      else if (touchesLeft) block[index - 1] = end
      else if (touchesRight) block[index] = clock
      else block.splice(index, 0, clock, end)
      if (block.length > 2 * BLOCK_LENGTH) blocks.splice(at + 1, 0, block.splice(BLOCK_LENGTH))
      onNew(clock, end)
      clock = end
    }
  }

  /** The first that ends after this clock, or else the last. */
  #blockFor(clock: number): number {
    const blocks = this.#blocks
    let [low, high] = [0, blocks.length - 1]
    while (low < high) {
      const middle = (low + high) >>> 1
      if (blocks[middle]!.at(-1)! > clock) high = middle
      else low = middle + 1
    }
    return low
  }
}

function firstEndAfter(ranges: Ranges, clock: number): number {
  let [low, high] = [0, ranges.length >> 1]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (ranges[2 * middle + 1]! > clock) high = middle
    else low = middle + 1
  }
  return 2 * low
}
