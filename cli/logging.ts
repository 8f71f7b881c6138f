import { pino, type DestinationStream } from 'pino'
import type { Logger } from '../shared/logger.ts'

type Output = NodeJS.WriteStream & { fd: number }

/** JSON lines, or readable ones on a terminal. */
export async function createLogger(level: string, output: Output): Promise<Logger> {
  const logger: Logger = pino({ level }, await destination(output))
  return logger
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
  if (!isTTY) return pino.destination({ dest: fd, sync: true })
  const { build } = await import('pino-pretty')
  return build({ destination: fd, sync: true, ignore: 'pid,hostname', singleLine: true })
}
