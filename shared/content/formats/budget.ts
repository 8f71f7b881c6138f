import { YrelayError } from '../../errors.ts'
import { willGrow } from '../growth.ts'
import { MAX_BODY_BYTES } from '../limits.ts'

/** The most elements in one input: blocks, list items, cells, marks, links, images and line breaks. */
export const MAX_ELEMENTS = 500_000
/** How deep they may nest. A level of a list takes two. */
export const MAX_ELEMENT_DEPTH = 64
/** Markdown fills a row that is shorter than its header. Past 65,536 such cells, its parser would end the table. */
const MAX_MISSING_CELLS = 10_000
/** Each run of a link's text stores its address anew, so a short input could make a huge document. */
const MAX_ADDRESS_LENGTH = 2 * MAX_BODY_BYTES

/** Counts what a parser makes while it makes it, so that an input past a limit is refused before it has cost much. */
export class Budget {
  #elements = 0
  #missingCells = 0
  #addressLength = 0

  addElement(): void {
    if (++this.#elements > MAX_ELEMENTS) {
      throw new YrelayError('too-large', `The input has more than ${MAX_ELEMENTS} elements`)
    }
  }

  addMissingCells(count: number, at: string): void {
    if ((this.#missingCells += count) > MAX_MISSING_CELLS) {
      throw new YrelayError('too-large', `At ${at}: the tables' rows lack more than ${MAX_MISSING_CELLS} cells`)
    }
    willGrow(count, 'element')
  }

  addAddress(address: string): void {
    this.#addressLength += address.length
    if (this.#addressLength > MAX_ADDRESS_LENGTH) {
      throw new YrelayError('too-large', `The input's links and images take over ${MAX_ADDRESS_LENGTH} characters`)
    }
  }
}

export function tooDeep(at: string): YrelayError {
  const why = `nested more than ${MAX_ELEMENT_DEPTH} deep`
  return new YrelayError('too-large', `At ${at}: elements are ${why}`, { safeMessage: `Elements are ${why}` })
}
