import { hkdfSync } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { compactDecrypt } from 'jose/jwe/compact/decrypt'
import { CompactEncrypt } from 'jose/jwe/compact/encrypt'
import { YrelayError } from '../../shared/errors.ts'
import { allows, needs, noAccess, UnusableToken, type Authorizer, type Grant, type Visitor } from './access.ts'

const SHORTEST_SECRET = 32
/** A token of another layout gets another key, and so is refused like any that is not ours. */
const KEY_PURPOSE = 'yrelay y-sweet client token 1'

export interface ClientClaims {
  room: string
  access: 'read-only' | 'rw'
  /** In milliseconds. */
  expiresAt: number
  /** If the minter named one. Otherwise the holder goes by the minter's name. */
  user: string | undefined
  /** The token that asked for this one. */
  minter: string | undefined
}

/**
 * y-sweet's client tokens. Each holds its minter's token, which is judged again whenever it is used, so it never
 * outlives a change of key or a hook's change of mind. That is why it is encrypted, and not just signed.
 */
export class ClientTokens implements Authorizer {
  readonly isOpen = false
  readonly #key: Uint8Array
  readonly #authorizer: Authorizer

  constructor(secret: string, authorizer: Authorizer) {
    if (typeof secret !== 'string' || Buffer.byteLength(secret) < SHORTEST_SECRET) {
      throw new YrelayError('invalid-setting', `The y-sweet secret must have at least ${SHORTEST_SECRET} bytes`)
    }
    this.#key = new Uint8Array(hkdfSync('sha256', secret, '', KEY_PURPOSE, 32))
    this.#authorizer = authorizer
  }

  mint(claims: ClientClaims): Promise<string> {
    return new CompactEncrypt(Buffer.from(JSON.stringify(claims)))
      .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
      .encrypt(this.#key)
  }

  async identify(token: string | undefined, request: IncomingMessage | undefined): Promise<Visitor> {
    if (token === undefined) throw clientTokenRequired()
    const claims = await this.#open(token)
    if (claims.expiresAt <= Date.now()) throw new UnusableToken('Invalid token: it has expired', claims.user)
    const minter = await this.#authorizer.identify(claims.minter, request)
    return {
      get user() {
        return claims.user ?? minter.user
      },
      namedBy: claims.user === undefined ? undefined : minter,
      expiresAt: claims.expiresAt,
      isVerified: true,
      grantFor: (room) => grantFor(room, claims, minter),
      listScope: () => Promise.reject(needs('admin')),
    }
  }

  async #open(token: string): Promise<ClientClaims> {
    try {
      const algorithms = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] }
      const { plaintext } = await compactDecrypt(token, this.#key, algorithms)
      return JSON.parse(Buffer.from(plaintext).toString()) as ClientClaims
    } catch (cause) {
      throw new YrelayError('unauthorized', 'Invalid token: it is not a y-sweet client token of this server', { cause })
    }
  }
}

export function clientTokenRequired(): YrelayError {
  return new UnusableToken('A y-sweet client token is required')
}

async function grantFor(room: string, claims: ClientClaims, minter: Visitor): Promise<Grant> {
  if (room !== claims.room) throw noAccess()
  const minters = await minter.grantFor(room)
  if (minters.access !== 'admin') throw noAccess()
  const { user, access } = claims
  if (user === undefined) return { user: minters.user, access }
  const most = minter.accessOnBehalfOf ? await minter.accessOnBehalfOf(user, room) : access
  if (!most) throw noAccess()
  return { user, access: allows(most, access) ? access : most }
}
