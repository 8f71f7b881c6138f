import { firstIndex } from '../../update/update.ts'
import { textRun, type Child } from '../node.ts'
import { kindOf } from './equality.ts'

const PRIVATE_USE = { start: 0xe000, size: 0x1900 }

/** Children by their offsets as Yjs counts them: text in UTF-16 units, and one for all else. */
export class Units {
  readonly children: readonly Child[]
  readonly length: number
  readonly #starts: number[] = []
  #text: string | undefined

  constructor(children: readonly Child[]) {
    this.children = children
    let length = 0
    for (const child of children) {
      this.#starts.push(length)
      length += child.kind === 'run' ? child.text.length : 1
    }
    this.length = length
  }

  /** One character for each unit. */
  get text(): string {
    return (this.#text ??= this.children.map(standIn).join(''))
  }

  /** The whole child that holds this unit. */
  at(offset: number): Child | undefined {
    return offset < this.length ? this.children[this.#indexAt(offset)] : undefined
  }

  slice(from: number, to: number): Child[] {
    return Array.from(Units.zip(to - from, [this, from]), ([offset, length, child]) =>
      child!.kind === 'run' ? textRun(this.text.slice(from + offset, from + offset + length), child!.formats) : child!,
    )
  }

  /** Walks stretches of one length side by side, in steps within which each stays in one child. */
  static *zip(
    length: number,
    ...sides: [Units, start: number][]
  ): Generator<[offset: number, length: number, ...Child[]], void> {
    for (let offset = 0; offset < length;) {
      let step = length - offset
      const children = sides.map(([units, start]) => {
        const index = units.#indexAt(start + offset)
        step = Math.min(step, (units.#starts[index + 1] ?? units.length) - start - offset)
        return units.children[index]!
      })
      if (step <= 0) throw new RangeError('The stretch goes past the end of its sequence')
      yield [offset, step, ...children]
      offset += step
    }
  }

  #indexAt(offset: number): number {
    return firstIndex(this.#starts, (start) => start > offset) - 1
  }
}

/** What stands for a child in a text: for all but a run, a private-use character that depends on its kind. */
export function standIn(child: Child): string {
  if (child.kind === 'run') return child.text
  let hash = 0
  for (const char of child.kind === 'node' ? kindOf(child) : child.kind)
    hash = (hash * 31 + char.charCodeAt(0)) % PRIVATE_USE.size
  return String.fromCharCode(PRIVATE_USE.start + hash)
}
