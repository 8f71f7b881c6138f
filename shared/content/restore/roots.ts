import { refusal } from '../limits.ts'
import type { Item, Tree, Type } from '../tree/tree.ts'

// What a restore or a rollback may change.

/** The roots that the caller named, or else all that are `known`. */
export function rootsToChange(now: Tree, known: Set<string>, named: readonly string[] | undefined): string[] {
  for (const name of named ?? []) {
    if (!known.has(name))
      throw refusal(undefined, `Neither the document nor its earlier state has a root ${JSON.stringify(name)}`)
    if (isUserRecord(now.root(name)))
      throw refusal(
        undefined,
        `The root ${JSON.stringify(name)} is Y.PermanentUserData's record of authors, and is never restored`,
      )
  }
  return [...(named ? new Set(named) : known)]
}

/**
 * Y.PermanentUserData keeps a map from each user to `{ ids, ds }`. It throws when a user is removed, and a user whose
 * `ids` were put back would write under no name.
 */
export function isUserRecord(type: Type | undefined): boolean {
  const isUser = ({ type: user }: Item): boolean =>
    user?.kind === 'map' && ['ids', 'ds'].every((key) => user.get(key)?.type?.kind === 'array')
  return type !== undefined && type.hasEntries && type.entries().every(isUser)
}
