/** What a terminal would obey, and what would reorder or break a line. */
const NOT_TEXT = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu

/** Spells out what is not text, as JSON does. */
export function printable(text: string): string {
  return text.replace(NOT_TEXT, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n')
}
