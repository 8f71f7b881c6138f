const JWT = /eyJ[\w-]+(\.[\w-]*){2,4}/g

/** For text that goes in a log line or a span. A hook may quote a token, and a `&` in place of a `?` puts one in a room's name. */
export function withoutTokens(text: string): string {
  return text.replace(JWT, '(a token)')
}
