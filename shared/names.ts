import { isUtf8 } from 'node:buffer'
import { YrelayError } from './errors.ts'

const MAX_NAME_BYTES = 256

/** Why this text cannot be a room name or a user ID, if it cannot. */
export function nameProblem(name: string): string | undefined {
  if (typeof name !== 'string') return 'is not a string'
  if (name === '') return 'is empty'
  if (name === '.' || name === '..') return 'may not be "." or ".."'
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return `is longer than ${MAX_NAME_BYTES} bytes`
  if (/\p{Cc}/u.test(name)) return 'holds a control character'
  if (/\p{Cs}/u.test(name)) return 'is not valid Unicode'
  return undefined
}

/** A pattern is a whole name, or the start of one and then `*`. */
export function matchesPattern(pattern: string, room: string): boolean {
  return pattern.endsWith('*') ? room.startsWith(pattern.slice(0, -1)) : room === pattern
}

export function checkRoomName(room: string): string {
  const problem = nameProblem(room)
  if (problem) throw new YrelayError('invalid-name', `The room name ${problem}`)
  return room
}

export function checkUser<T extends { user?: string }>(options: T): T {
  const problem = options.user !== undefined && nameProblem(options.user)
  if (problem) throw new YrelayError('invalid-name', `The user ID ${problem}`)
  return options
}

/** The order in which rooms are listed. JavaScript's own order differs from it for emoji. */
export function byBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b))
}

/** y-websocket pastes the room into its URL unescaped, so a `%` that starts no escape stands for itself. */
export function decodeOnce(path: string): string {
  const unescaped = path.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
  const bytes = Buffer.from(unescaped, 'latin1')
  if (!isUtf8(bytes)) throw new YrelayError('invalid-name', 'The room name is not UTF-8')
  return bytes.toString()
}
