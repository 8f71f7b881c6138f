import { hasCode } from '../shared/errors.ts'
import { printable, printableLines } from '../shared/printable.ts'
import { Mistake } from './mistake.ts'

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
export async function print(output: string | Uint8Array): Promise<boolean> {
  const { stdout } = process
  if (!stdout.listeners('error').includes(leaveToCallback)) stdout.on('error', leaveToCallback)
  const error = await new Promise<Error | null | undefined>((resolve) => stdout.write(output, resolve))
  if (error && !hasCode(error, 'EPIPE')) throw new Mistake('The output cannot be written', { cause: error })
  return !error
}

/** A stream reports a failure twice: to the callback of the write, and as an event that would end the process. */
function leaveToCallback(): void {}
