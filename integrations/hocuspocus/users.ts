import { checkUser } from '../../shared/names.ts'

type Context = Record<string, unknown>
type UserPicker = (context: Context) => unknown

/** Gives the user of a connection or of a transaction's origin, or an empty string. Throws for an ID that cannot be one. */
export type UserFinder = (origin: unknown) => string

export function userFinder({ user, historyKeep }: { user?: UserPicker; historyKeep?: unknown }): UserFinder {
  const pick = user ?? (historyKeep === undefined ? undefined : usualUser)
  return (origin) => {
    const id = pick && isObject(origin) && isObject(origin.context) ? pick(origin.context) : undefined
    if (id === undefined || id === null || id === '') return ''
    return checkUser({ user: (typeof id === 'number' ? String(id) : id) as string }).user
  }
}

function usualUser({ user, userId }: Context): unknown {
  return (isObject(user) ? user.id : user) ?? userId
}

function isObject(value: unknown): value is Context {
  return typeof value === 'object' && value !== null
}
