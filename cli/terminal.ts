import { hasCode } from '../shared/errors.ts'

/** What a terminal would obey, and what would reorder or break a line. */
const NOT_TEXT = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu

/** Spells out what is not text, as JSON does. */
export function printable(text: string): string {
  return text.replace(NOT_TEXT, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n')
}

export function toJson(value: unknown, indent?: number): string {
  return printableLines(JSON.stringify(value, null, indent))
}

export function toTable(rows: string[][]): string {
  const cells = rows.map((row) => row.map(printable))
  const widths = cells.reduce<number[]>(
    (widest, row) => row.map(({ length }, i) => Math.max(length, widest[i] ?? 0)),
    [],
  )
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column]!)).join('  ')
  return cells.map((row) => `${line(row).trimEnd()}\n`).join('')
}

/** Waits for a slow reader. Says whether there still is one, which after `| head` there is not. */
export function print(output: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) => {
    // The stream reports a failure twice: to the callback, and as an event that would end the process.
    if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', reject)
    process.stdout.write(output, (error) => (!error || hasCode(error, 'EPIPE') ? resolve(!error) : reject(error)))
  })
}
