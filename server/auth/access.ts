import type { IncomingMessage } from 'node:http'
import type { Scope } from '../../shared/documents/listing/list.ts'
import { hasCode, YrelayError } from '../../shared/errors.ts'
import { matchesPattern } from '../../shared/names.ts'
import type { Answer } from '../call-hook.ts'

/** In rising order. */
const ACCESS_LEVELS = ['read-only', 'rw', 'admin'] as const

export type Access = (typeof ACCESS_LEVELS)[number]

/** What one user may do in one room. */
export interface Grant {
  /** A server without a key knows nobody. Then it is empty or, with history on, the name that the client gives. */
  user: string
  access: Access
}

export interface AuthorizeEvent {
  /** For a listing, first its prefix followed by `*`, and then each name. */
  room: string
  token: string | undefined
  /** The upgrade or the HTTP request, with its cookies. */
  request: IncomingMessage
  /** The user that a y-sweet client token names. `token` is then the one that minted it, and the answer can only lower its access. */
  onBehalfOf?: string
}

export type AuthorizeHook = (event: AuthorizeEvent) => Answer<Grant | undefined | null | false>

export interface Visitor {
  /** Not known until the `authorize` hook has answered, if that is who knows. */
  readonly user: string | undefined
  /** Whoever chose `user`, if that is not the issuer of tokens: the minter of a y-sweet client token. */
  namedBy?: Pick<Visitor, 'user'>
  /** In milliseconds, or Infinity. */
  expiresAt: number
  /** False if only `grantFor` can tell whether this is anybody at all. */
  isVerified: boolean
  /** The documents that this visitor may list. Throws `forbidden` if there can be none. */
  listScope(prefix: string): Promise<Scope>
  /** Throws `forbidden`, or `unavailable` when nobody can say. Each call asks afresh. */
  grantFor(room: string): Promise<Grant>
  /** Asks the app, if there is one to ask, for the most that this visitor may pass on to a user. */
  accessOnBehalfOf?(user: string, room: string): Promise<Access | undefined>
}

export interface VisitorGrant extends Grant {
  visitor: Visitor
}

export interface Authorizer {
  /** Whether everyone who can connect is an admin. */
  isOpen: boolean
  /** If not, a socket need not keep its request for the tokens that come later. */
  seesRequest?: boolean
  /** Throws `unauthorized`, or `unavailable` when the key cannot be fetched. */
  identify(token: string | undefined, request: IncomingMessage | undefined): Promise<Visitor>
}

/** A token that is missing, or genuine but expired. Neither is a guess at a key. */
export class UnusableToken extends YrelayError {
  readonly user: string | undefined

  constructor(message: string, user?: string) {
    super('unauthorized', message)
    this.user = user
  }
}

export async function askForGrant(visitor: Visitor, room: string): Promise<VisitorGrant> {
  return { ...(await visitor.grantFor(room)), visitor }
}

export function isAccess(value: unknown): value is Access {
  return ACCESS_LEVELS.includes(value as Access)
}

export function allows(access: Access, needed: Access): boolean {
  return ACCESS_LEVELS.indexOf(access) >= ACCESS_LEVELS.indexOf(needed)
}

export function checkAccess(access: Access, needed: Access): void {
  if (!allows(access, needed)) throw needs(needed)
}

/** Whether it is a clear no, and not a failure to find out. */
export function isDenial(error: unknown): error is Error {
  return hasCode(error, 'forbidden') || hasCode(error, 'unauthorized')
}

export function noAccess(): YrelayError {
  return new YrelayError('forbidden', 'No access to this document')
}

export function tokenExpired(): YrelayError {
  return new YrelayError('token-expired', 'The token has expired; reconnect with a new one')
}

export function needs(access: Access): YrelayError {
  return new YrelayError('forbidden', `This needs ${access} access`)
}

/** Reads a `yrooms` claim. The longest pattern that matches decides, and a whole name beats a prefix. */
export function accessByPatterns(patterns: Record<string, unknown>, room: string): Access | undefined {
  let best = { length: -1, value: undefined as unknown }
  for (const [pattern, value] of Object.entries(patterns)) {
    const length = pattern.endsWith('*') ? pattern.length : Infinity
    if (matchesPattern(pattern, room) && length > best.length) best = { length, value }
  }
  return isAccess(best.value) ? best.value : undefined
}

export function bearerToken(request: IncomingMessage): string | undefined {
  return /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1]
}
