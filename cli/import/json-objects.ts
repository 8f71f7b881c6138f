export type Piece = { line: number; text: string } | { line: number; problem: string }

/** All that can begin or end a string, an object or a line. Base64 has none of it, and is passed over at once. */
const MARKS = /["\\{}\n]/g

/**
 * Cuts a stream into its outermost objects, be they one a line, indented, or in an array.
 * Unlike a parser, it finds the next object after a broken one.
 */
export async function* jsonObjects(chunks: AsyncIterable<string>): AsyncGenerator<Piece> {
  const splitter = new Splitter()
  for await (const chunk of chunks) yield* splitter.take(chunk)
  yield* splitter.end()
}

class Splitter {
  #line = 1
  #firstLine = 1
  #text = ''
  #depth = 0
  #isInString = false
  #isEscaped = false
  #isAtLineStart = true
  #isArrayOpen = false
  /** The rest of a broken line is not worth a second report. */
  #isSkipping = false;

  *take(chunk: string): Generator<Piece> {
    let start = 0
    for (const { 0: mark, index } of chunk.matchAll(MARKS)) {
      yield* this.#plain(chunk.slice(start, index))
      yield* this.#mark(mark)
      start = index + 1
    }
    yield* this.#plain(chunk.slice(start))
  }

  *end(): Generator<Piece> {
    if (this.#depth > 0 || this.#isArrayOpen) yield { line: this.#line, problem: 'the file is cut short' }
  }

  *#plain(text: string): Generator<Piece> {
    if (text === '' || this.#isSkipping) return
    this.#isEscaped = this.#isAtLineStart = false
    if (this.#depth > 0) this.#text += text
    else if (/[^\s,[\]]/.test(text)) yield this.#broken(this.#line, 'it is not a JSON object')
    else if (/[[\]]/.test(text)) this.#isArrayOpen = text.lastIndexOf('[') > text.lastIndexOf(']')
  }

  *#mark(mark: string): Generator<Piece> {
    if (mark === '\n') {
      if (this.#isInString) yield this.#broken(this.#firstLine, 'the record is cut short')
      if (this.#depth > 0) this.#text += mark
      this.#line++
      this.#isAtLineStart = true
      this.#isSkipping = false
      return
    }
    if (this.#isSkipping) return
    // What is nested is indented, so this is the next record.
    if (mark === '{' && this.#isAtLineStart && this.#depth > 0) {
      yield this.#broken(this.#firstLine, 'the record is cut short')
      this.#isSkipping = false
    }
    this.#isAtLineStart = false
    if (this.#depth === 0 && mark !== '{') {
      yield this.#broken(this.#line, 'it is not a JSON object')
      return
    }
    if (this.#depth === 0) this.#firstLine = this.#line

    this.#text += mark
    if (this.#isEscaped) this.#isEscaped = false
    else if (mark === '"') this.#isInString = !this.#isInString
    else if (this.#isInString) this.#isEscaped = mark === '\\'
    else if (mark === '{') this.#depth++
    else if (mark === '}' && --this.#depth === 0) {
      yield { line: this.#firstLine, text: this.#text }
      this.#text = ''
    }
  }

  #broken(line: number, problem: string): Piece {
    this.#text = ''
    this.#depth = 0
    this.#isInString = this.#isEscaped = false
    this.#isSkipping = true
    return { line, problem }
  }
}
