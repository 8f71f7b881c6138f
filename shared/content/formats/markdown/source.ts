import type { Token } from 'markdown-it'
import { refusal } from '../../limits.ts'
import { place } from '../element.ts'

/** YAML or TOML between fences on the first line. Without a key in it, it is a rule and what follows. */
const FRONT_MATTER = /^(---|\+\+\+)[ \t]*\n(?:#.*\n)*(?:(?=\[|[\w"'][^\n:=]*[:=])[^]*?\n)??(?:\1|\.\.\.)[ \t]*(?:\n|$)/

/** Markdown as it was saved, and the places of tokens in it. The parser itself knows only the lines of blocks. */
export class Source {
  /** Without a byte order mark, and with blank lines for the front matter, so that lines keep their numbers. */
  readonly text: string
  readonly #lines: string[]
  /** How far the search for content has come in a line, since a row has many cells. */
  #searched = { line: -1, column: 0 }

  constructor(markdown: string) {
    this.text = markdown
      .replace(/^\ufeff/, '')
      .replace(/\r\n?/g, '\n')
      .replace(FRONT_MATTER, (matter) => matter.replace(/[^\n]+/g, ''))
    this.#lines = this.text.split('\n')
    // The parser would replace it in silence.
    const line = this.#lines.findIndex((text) => text.includes('\0'))
    if (line >= 0) throw refusal(place(line + 1, this.line(line).indexOf('\0') + 1), 'a null character cannot be kept')
  }

  /** Counts from 0. */
  line(index: number): string {
    return this.#lines[index] ?? ''
  }

  placeOfBlock({ meta }: Token, line: number): string {
    const column = meta?.line === line ? Number(meta.column) : /^[\s>]*/.exec(this.line(line))![0].length
    return place(line + 1, column + 1)
  }

  /** For a block's content, which lacks the markers and indents of its lines. Offsets must be asked for in order. */
  placesIn(content: string, firstLine: number): (offset: number) => string {
    let [line, start, end, column] = [firstLine - 1, 0, -1, 0]
    const nextLine = (): void => {
      start = end + 1
      end = content.indexOf('\n', start)
      if (end < 0) end = content.length
      column = this.#find(content.slice(start, end), ++line)
    }
    nextLine()
    return (offset) => {
      while (offset > end && end < content.length) nextLine()
      return place(line + 1, column + Math.max(offset - start, 0) + 1)
    }
  }

  #find(text: string, line: number): number {
    const from = this.#searched.line === line ? this.#searched.column : 0
    // A cell's content lacks the backslashes before its pipes, and a tab in an indent may have become spaces.
    const trimmed = text.trimStart()
    const found = Math.max(this.line(line).indexOf(trimmed.slice(0, 40).split('|')[0]!, from), from)
    this.#searched = { line, column: found + trimmed.length }
    return Math.max(found - (text.length - trimmed.length), 0)
  }
}
