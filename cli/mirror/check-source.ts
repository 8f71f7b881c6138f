import { accessByPatterns } from '../../server/auth/access.ts'
import type { Backends } from '../../shared/backends.ts'
import { areInOrder, readChanges } from '../../shared/documents/changes.ts'
import { Mistake } from '../mistake.ts'
import type { Source } from './source.ts'

/** Throws a `Mistake` if a mirror of this source would run without a fault, and never copy anything. */
export async function checkSource(backends: Backends, source: Source, prefix: string): Promise<void> {
  if (await hasSameLog(backends, source))
    throw new Mistake(
      "The source is this deployment itself: it has the same log. Run the mirror with the standby's settings, and the source's URL.",
    )
  const { rooms } = source
  // A source with an `authorize` hook need not go by the token's claim, so it is asked as well.
  if (rooms && !grantsAny(rooms, prefix) && (await source.names(undefined)).names.length === 0) {
    const granted = Object.keys(rooms).filter((pattern) => rooms[pattern] === 'admin')
    throw new Mistake(
      `The token has admin access to no room that starts with ${JSON.stringify(prefix)}. Its "yrooms" give that to ${JSON.stringify(granted)}. Change --prefix or the token.`,
    )
  }
}

/** The positions count too, since a copy of a data folder has a feed of the same name. */
async function hasSameLog(backends: Backends, source: Source): Promise<boolean> {
  const before = await readChanges(backends, {})
  const theirs = await source.changes({})
  const after = await readChanges(backends, {})
  return areInOrder(before.cursor, theirs.cursor, after.cursor)
}

function grantsAny(rooms: Record<string, unknown>, prefix: string): boolean {
  const isWithin = (pattern: string): boolean => pattern.startsWith(prefix) && rooms[pattern] === 'admin'
  return Object.keys(rooms).some(isWithin) || accessByPatterns(rooms, `${prefix}*`) === 'admin'
}
