// A diff's runs know nothing of lists, quotes and tables. So they are laid over the later moment's HTML, by their text.
import { make } from '../page.ts'
import { EMBED, inReadingOrder, isMarked, shown, type Run } from './marks.ts'

const BLOCKS = 'p, h1, h2, h3, h4, h5, h6, li, td, th, pre'
/** What only one of the two has as text. */
const UNCOUNTED = new RegExp(`[\\n${EMBED}]`, 'g')

/** A run's part in one line. */
interface Piece {
  run: Run
  text: string
}

const counted = (text: string): string => text.replace(UNCOUNTED, '')
const remainsOf = ({ run, text }: Piece): string => (run.change === 'deleted' ? '' : counted(text))

/** Marks the changes in `prose`. If its text is not that of the runs, it changes nothing and gives false. */
export function overlay(prose: HTMLElement, runs: Run[]): boolean {
  const texts = textsOf(prose)
  const lines = linesOf(inReadingOrder(runs))
  if (texts.map(({ data }) => counted(data)).join('') !== lines.flat().map(remainsOf).join('')) return false

  const cursor = new Cursor(prose, texts)
  for (const line of lines) {
    const deleted = (piece: Piece): Node | string => shown(piece.run, piece.text)
    if (!line.some(remainsOf)) {
      const marks = line.filter(({ run }) => run.change === 'deleted').map(deleted)
      if (marks.length > 0) cursor.addLine(marks)
      continue
    }
    let hasBegun = false
    for (const piece of line) {
      if (piece.run.change === 'deleted') cursor.add(deleted(piece), hasBegun)
      else cursor.pass(remainsOf(piece).length, piece.run)
      hasBegun ||= remainsOf(piece) !== ''
    }
  }
  return true
}

/** Moves through the text, from front to back. */
class Cursor {
  readonly #prose: HTMLElement
  /** What is ahead, nearest last. */
  readonly #ahead: Text[]
  #behind: ChildNode | undefined

  constructor(prose: HTMLElement, texts: Text[]) {
    this.#prose = prose
    this.#ahead = texts.toReversed()
  }

  pass(length: number, run: Run): void {
    while (length > 0) {
      const text = this.#ahead.pop()!
      if (text.length > length) this.#ahead.push(text.splitText(length))
      length -= text.length
      this.#behind = isMarked(run) ? (shown(run, text.data) as HTMLElement) : text
      if (this.#behind !== text) text.replaceWith(this.#behind)
    }
  }

  /** Between two blocks, `isBehind` puts it at the end of the first. */
  add(mark: Node | string, isBehind: boolean): void {
    if (!isBehind) return this.#ahead.at(-1)!.before(mark)
    this.#behind!.after(mark)
    this.#behind = this.#behind!.nextSibling!
  }

  addLine(marks: (Node | string)[]): void {
    const next = this.#ahead.at(-1)
    let block = next?.parentElement!.closest(BLOCKS)
    if (!block) return this.#prose.append(make('p', marks))
    if (block.matches('td, th') || block.contains(this.#behind ?? null)) return next!.before(...marks, make('br'))
    // It may have been the first of this list or quote, or have stood before it. The second looks right for both.
    while (block.parentElement !== this.#prose && !block.parentElement!.matches('td, th') && !block.previousSibling)
      block = block.parentElement!
    block.before(make(block.matches('li') ? 'li' : 'p', marks, 'gone'))
  }
}

function linesOf(runs: Run[]): Piece[][] {
  const lines: Piece[][] = [[]]
  for (const run of runs) {
    for (const [index, text] of run.text.split('\n').entries()) {
      if (index > 0) lines.push([])
      if (text) lines.at(-1)!.push({ run, text })
    }
    // What makes a line a heading is told at its end.
    if (run.node && run.change === 'kept' && run.formatted && run.text === '\n') {
      for (const piece of lines.at(-2)!) if (!isMarked(piece.run)) piece.run = run
    }
  }
  return lines
}

/** The document's own text, cut so that no node holds a line break. */
function textsOf(prose: HTMLElement): Text[] {
  const texts: Text[] = []
  const walker = document.createTreeWalker(prose, NodeFilter.SHOW_TEXT)
  while (walker.nextNode()) {
    const text = walker.currentNode as Text
    const index = text.data.search(UNCOUNTED)
    // The walker comes to the rest next.
    if (index >= 0 && text.length > 1) text.splitText(index || 1)
    if (index !== 0 && !text.parentElement!.matches('.media, .checkbox')) texts.push(text)
  }
  return texts
}
