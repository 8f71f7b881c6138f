import { randomBytes } from 'node:crypto'

/**
 * Where an entry is in a room's log: `{time}-{sequence}/{tag}`. The ID before the slash gives the order.
 * IDs can repeat after a flush or a failover; with its tag, a position names one entry for good.
 */
export type Position = string

const processTag = randomBytes(6).toString('base64url')
let tags = 0

export function newTag(): string {
  return processTag + (tags++).toString(36)
}

/** For text that a client hands back. */
export function isPosition(text: string): boolean {
  return /^\d{1,15}-\d{1,15}\/[\w-]{1,64}$/.test(text)
}

/** Zero in the embedded log. */
export function timeOf(position: Position): number {
  return parseInt(position)
}

export function idOf(position: Position): { time: number; sequence: number } {
  return { time: timeOf(position), sequence: parseInt(position.slice(position.indexOf('-') + 1)) }
}

/** Only meaningful for two positions of one unbroken log. */
export function isAfter(position: Position, other: Position): boolean {
  const a = idOf(position)
  const b = idOf(other)
  return a.time === b.time ? a.sequence > b.sequence : a.time > b.time
}
