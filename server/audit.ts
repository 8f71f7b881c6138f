import { defaultLogger, type Logger } from '../shared/logger.ts'
import { roomToLog, type Caller } from './caller.ts'

const MESSAGES = {
  join: 'A client joined',
  leave: 'A client left',
  refusal: 'A client was refused',
  write: 'A request wrote',
}

export type AuditLog = (event: keyof typeof MESSAGES, caller: Caller, details?: object) => void

/** Gives nothing if it is off. yrelay's default logger would hide the lines, whose level is `info`. */
export function openAuditLog(
  option: boolean | Pick<Logger, 'info'> | undefined,
  appsLogger: Logger | undefined,
): AuditLog | undefined {
  if (!option) return undefined
  const logger = option === true ? (appsLogger ?? defaultLogger('info')) : option
  return (event, { user, room, address, from, ...rest }, details) => {
    const who = { user: user || null, room: roomToLog(room) ?? null, address: address || null }
    logger.info({ audit: event, ...who, ...rest, ...(from && { from: roomToLog(from) }), ...details }, MESSAGES[event])
  }
}
