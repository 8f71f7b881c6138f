const LINK_SCHEMES = new Set(['http', 'https', 'ftp', 'ftps', 'mailto', 'tel', 'sms'])
const IMAGE_SCHEMES = new Set(['http', 'https'])
/** Not SVG, which can hold a script. */
const INLINE_IMAGE = /^data:image\/(png|gif|jpeg|webp|avif|bmp)[;,]/i

export function isSafeLink(url: string): boolean {
  return hasSchemeOf(url, LINK_SCHEMES)
}

export function isSafeImage(url: string): boolean {
  return INLINE_IMAGE.test(url) || hasSchemeOf(url, IMAGE_SCHEMES)
}

/** A relative address has no scheme, and passes. */
function hasSchemeOf(url: string, schemes: Set<string>): boolean {
  // Browsers skip control characters when they look for the scheme.
  if (/\p{Cc}/u.test(url)) return false
  const scheme = /^\s*([a-z][a-z\d+.-]*):/i.exec(url)?.[1]
  return scheme === undefined || schemes.has(scheme.toLowerCase())
}
