import { pino } from 'pino'

type Write = (fields: object, message: string) => void

/** The part of pino that yrelay uses. Users' text goes in the fields, never in the message. */
export interface Logger {
  debug: Write
  info: Write
  warn: Write
  error: Write
}

export function defaultLogger(level: 'info' | 'warn' = 'warn'): Logger {
  return pino({ name: 'yrelay', level }, process.stderr)
}
