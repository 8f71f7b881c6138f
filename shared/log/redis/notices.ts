import type { Notice } from '../log.ts'

// A published message is one of these letters, then its fields, each position followed by a space.
export const ENTRY = 'e'
export const LARGE_ENTRY = 'l'
export const SAVED = 's'
export const BROADCAST = 'b'
/** The first release takes it for a large entry, and reads the log. Later ones are told in their own channel. */
export const NUDGE = `${LARGE_ENTRY} ! `

const SPACE = 0x20
const BROADCAST_PREFIX = Buffer.from(BROADCAST)

export function encodeBroadcast(message: Uint8Array): Buffer {
  return Buffer.concat([BROADCAST_PREFIX, message])
}

/** Gives nothing for a kind of message that this release does not know. */
export function decodeNotice(message: Buffer): Notice | undefined {
  const type = String.fromCharCode(message[0] ?? 0)
  if (type === BROADCAST) return { type: 'broadcast', message: message.subarray(1) }
  if (type === SAVED) return { type: 'saved', position: message.toString('utf8', 1) }
  if (type !== ENTRY && type !== LARGE_ENTRY) return undefined

  if (message.length === NUDGE.length && message.toString() === NUDGE) return undefined

  // Positions are ASCII, so one string of the head serves for both.
  const end = message.indexOf(SPACE, message.indexOf(SPACE) + 1)
  const head = message.toString('latin1', 1, end)
  const space = head.indexOf(' ')
  return {
    type: 'entry',
    previous: head.slice(0, space) || undefined,
    position: head.slice(space + 1),
    payload: type === ENTRY ? message.subarray(end + 1) : undefined,
  }
}
