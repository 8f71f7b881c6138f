import type { Express } from 'express'

export interface Claims {
  yuserid: string
  yrooms?: Record<string, string>
}

export const ACCESS_BY_USER: Map<string, string>

export function createApp(options: {
  relayUrl: string
  /** A JWK, with which tokens are signed unless `sign` is given. */
  privateKey?: string
  sign?: (claims: Claims) => Promise<string>
  callbackPath?: string
}): Express
