// What a ProseMirror schema takes. Its bindings delete a node that the schema rejects, for everyone.

export interface NodeSpec {
  /** Where it may stand, beside where it is named. */
  group?: string
  /** The names or groups of its children. `inline` includes text. A node without this holds nothing. */
  holds?: string[]
  /** The fewest children, and the name that the first must have. */
  least?: number
  first?: string
  /** The defaults. */
  attributes?: Record<string, unknown>
}

export interface Schema {
  /** For messages. */
  title: string
  /** The root is `doc`. */
  nodes: ReadonlyMap<string, NodeSpec>
  /** The defaults of each mark's attributes, in the schema's order. */
  marks: ReadonlyMap<string, Record<string, unknown>>
  paragraph: string
  lineBreak: string
  /** Whether the mark `code` rules out the other standard marks. */
  isCodeExclusive: boolean
}

export const BLOCKS = { holds: ['block'], least: 1 }
export const INLINE = { holds: ['inline'] }
export const CODE = { holds: ['text'] }

export function mapOf<T>(entries: Record<string, T>): Map<string, T> {
  return new Map(Object.entries(entries))
}
