import { pino, type DestinationStream } from 'pino'
import { jsonLogger, type Logger } from '../shared/logger.ts'
import { printableLines } from '../shared/printable.ts'

type Output = NodeJS.WriteStream & { fd: number }

/** JSON lines, or readable ones on a terminal. */
export async function createLogger(level: string, output: Output): Promise<Logger> {
  return jsonLogger({ level }, await destination(output))
}

/** Passes what operators read through `reword`. Debug lines are too many for that. */
export function rewording(logger: Logger, reword: (message: string) => string): Logger {
  return {
    debug: logger.debug.bind(logger),
    info: (fields, message) => logger.info(fields, reword(message)),
    warn: (fields, message) => logger.warn(fields, reword(message)),
    error: (fields, message) => logger.error(fields, reword(message)),
  }
}

async function destination({ fd, isTTY }: Output): Promise<DestinationStream> {
  const output = pino.destination({ dest: fd, sync: true })
  if (!isTTY) return output
  const { prettyFactory } = await import('pino-pretty')
  const format = prettyFactory({ ignore: 'pid,hostname', singleLine: true })
  // Before formatting, which undoes JSON's escapes and adds controls of its own for colours.
  const escape = (_: string, value: unknown): unknown => (typeof value === 'string' ? printableLines(value) : value)
  return { write: (line) => void output.write(format(JSON.parse(line, escape))) }
}
