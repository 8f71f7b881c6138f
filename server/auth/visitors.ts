import type { IncomingMessage } from 'node:http'
import { EVERYTHING, type Scope } from '../../shared/documents/listing/list.ts'
import { checkUser, nameProblem } from '../../shared/names.ts'
import { callHook } from '../call-hook.ts'
import { accessByPatterns, isAccess, needs, noAccess } from './access.ts'
import type { Access, AuthorizeHook, Grant, Visitor } from './access.ts'
import type { Claims } from './tokens.ts'

export const ANYONE: Visitor = {
  user: '',
  expiresAt: Infinity,
  isVerified: true,
  grantFor: () => Promise.resolve({ user: '', access: 'admin' }),
  listScope: () => Promise.resolve(EVERYTHING),
}

/** Anyone, under the name that their URL gives as `user`. Nothing vouches for it. */
export function selfNamed({ url = '' }: IncomingMessage): Visitor {
  const query = url.includes('?') ? url.slice(url.indexOf('?')) : ''
  const { user } = checkUser({ user: new URLSearchParams(query).get('user') || undefined })
  return user ? { ...ANYONE, user, grantFor: () => Promise.resolve({ user, access: 'admin' }) } : ANYONE
}

type AskApp = (room: string, user: string) => Promise<Access | undefined>

/** Someone with a valid token. Its `yrooms` decide, or else the app's callback. */
export class TokenHolder implements Visitor {
  readonly isVerified = true
  readonly #claims: Claims
  readonly #askApp: AskApp | undefined

  constructor(claims: Claims, askApp: AskApp | undefined) {
    this.#claims = claims
    this.#askApp = askApp
  }

  get user(): string {
    return this.#claims.user
  }

  get expiresAt(): number {
    return this.#claims.expiresAt
  }

  async grantFor(room: string): Promise<Grant> {
    const { user, rooms } = this.#claims
    const access = rooms ? accessByPatterns(rooms, room) : await this.#askApp?.(room, user)
    if (!access) throw noAccess()
    return { user, access }
  }

  accessOnBehalfOf(user: string, room: string): Promise<Access | undefined> {
    return this.#askApp?.(room, user) ?? Promise.resolve('rw')
  }

  listScope(): Promise<Scope> {
    const { rooms = {} } = this.#claims
    const patterns = Object.keys(rooms).filter((pattern) => rooms[pattern] === 'admin')
    if (patterns.length === 0) return Promise.reject(needs('admin'))
    return Promise.resolve({
      prefixes: patterns.map((pattern) => pattern.replace(/\*$/, '')),
      includes: (room) => Promise.resolve(accessByPatterns(rooms, room) === 'admin'),
    })
  }
}

/** Someone of whom only the `authorize` hook knows anything. */
export function hookVisitor(authorize: AuthorizeHook, token: string | undefined, request: IncomingMessage): Visitor {
  let user: string | undefined
  const ask = (room: string, more?: { onBehalfOf: string }): Promise<Grant | undefined> =>
    callHook('authorize', async () => {
      const grant = await authorize({ room, token, request, ...more })
      if (!grant || !isAccess(grant.access)) return undefined
      const problem = nameProblem(grant.user)
      if (problem) throw new Error(`its user ID ${problem}`)
      if (!more) user = grant.user
      return { user: grant.user, access: grant.access }
    })
  const isAdminOf = async (room: string): Promise<boolean> => (await ask(room))?.access === 'admin'

  return {
    get user() {
      return user
    },
    expiresAt: Infinity,
    isVerified: false,
    async grantFor(room) {
      const grant = await ask(room)
      if (!grant) throw noAccess()
      return grant
    },
    accessOnBehalfOf: async (user, room) => (await ask(room, { onBehalfOf: user }))?.access,
    async listScope(prefix) {
      if (!(await isAdminOf(`${prefix}*`))) throw needs('admin')
      return { prefixes: [prefix], includes: isAdminOf }
    },
  }
}
