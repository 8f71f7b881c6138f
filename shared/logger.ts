import { pino, type DestinationStream } from 'pino'
import { printableLines } from './printable.ts'
import { withoutTokens } from './redact.ts'

type Write = (fields: object, message: string) => void

/** The part of pino that yrelay uses. Users' text goes in the fields, never in the message. */
export interface Logger {
  debug: Write
  info: Write
  warn: Write
  error: Write
}

/** JSON leaves C1 controls, bidi controls and Unicode's line breaks as they are, so these lines escape them. They hold no token. */
export function jsonLogger(options: { name?: string; level: string }, output: DestinationStream): Logger {
  return pino({ ...options, hooks: { streamWrite: (line) => printableLines(withoutTokens(line)) } }, output)
}

export function defaultLogger(level: 'info' | 'warn' = 'warn'): Logger {
  return jsonLogger({ name: 'yrelay', level }, process.stderr)
}
