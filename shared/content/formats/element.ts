// Both parsers give a tree of HTML elements, since Markdown may hold HTML. `toBlocks` reads that tree.

export interface Element {
  tag: string
  attributes: ReadonlyMap<string, string>
  children: Node[]
  /** Its line and column in the input. */
  at: string
  /** Set on Markdown's blocks, whose parser has dealt with white space already. */
  keepsSpaces?: boolean
}

export type Node = Element | string

export const NO_ATTRIBUTES: ReadonlyMap<string, string> = new Map()

export function place(line: number, column: number): string {
  return `line ${line}, column ${column}`
}

export function isBlank(node: Node): boolean {
  return typeof node === 'string' && !/[^ \t\n\r\f]/.test(node)
}

/** The declarations of its `style` attribute, in lower case. */
export function styleOf({ attributes }: Element): ReadonlyMap<string, string> {
  const declarations = attributes.get('style')?.toLowerCase().split(';')
  if (!declarations) return NO_ATTRIBUTES
  return new Map(declarations.map((part) => part.split(':')).map(([name, value = '']) => [name!.trim(), value.trim()]))
}
