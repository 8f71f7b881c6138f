import { createHash } from 'node:crypto'

/** The lengths keep a name such as `surveyJan.2026.draft` from being taken for one. */
const JWT = /eyJ(?=[\w.-]{64})[\w-]{16,}(\.[\w-]*){2,4}/g

/**
 * For text that goes in a log line or a span. A hook may quote a token, and a `&` in place of a `?` puts one in a room's name.
 * The hash keeps such names apart.
 */
export function withoutTokens(text: string): string {
  return text.replace(JWT, (token) => `(token ${createHash('sha256').update(token).digest('hex').slice(0, 8)})`)
}
