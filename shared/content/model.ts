// The neutral document model. Editors and the formats text, Markdown and HTML meet here, so neither knows the other.
// It may show less than an editor stores: a write applies only what the caller changed, and the rest stays.

export type Block = Paragraph | Heading | Quote | List | Code | Rule | Table
export type Inline = Text | Break | Image

interface Placed {
  /** Where it stood in the input, such as `line 12`, for a refusal to name. */
  at?: string
}

export interface Paragraph extends Placed {
  type: 'paragraph'
  content: Inline[]
}

export interface Heading extends Placed {
  type: 'heading'
  /** From 1 to 6. */
  level: number
  content: Inline[]
}

export interface Quote extends Placed {
  type: 'quote'
  blocks: Block[]
}

/** The highest number of a list item. Markdown allows nine digits. */
export const MAX_ITEM_NUMBER = 999_999_999

export interface List extends Placed {
  type: 'list'
  ordered: boolean
  /** The first number of an ordered list, if it is not 1. */
  start?: number
  items: ListItem[]
}

export interface ListItem extends Placed {
  /** Only a task has it. */
  checked?: boolean
  blocks: Block[]
}

export interface Code extends Placed {
  type: 'code'
  language?: string
  text: string
}

export interface Rule extends Placed {
  type: 'rule'
}

export interface Table extends Placed {
  type: 'table'
  rows: Cell[][]
}

export const ALIGNMENTS = ['left', 'center', 'right'] as const

/** The most columns or rows that one cell may span, which is HTML's limit for columns. */
export const MAX_SPAN = 1000

export interface Cell extends Placed {
  header: boolean
  colspan?: number
  rowspan?: number
  align?: (typeof ALIGNMENTS)[number]
  blocks: Block[]
}

export interface Text extends Placed {
  type: 'text'
  /** It has no line ends: those are `Break`s. */
  text: string
  marks: Marks
}

export interface Break extends Placed {
  type: 'break'
}

/** An editor whose images are blocks shows each as a paragraph that holds only the image. */
export interface Image extends Placed {
  type: 'image'
  src: string
  alt?: string
  title?: string
}

export interface Marks {
  bold?: true
  italic?: true
  underline?: true
  strike?: true
  code?: true
  link?: { href: string; title?: string }
}

/** Is told the name of each kind of thing that a reading leaves out, such as `comment` or `underline`. */
export type Omit = (what: string) => void

/** Text, Markdown or HTML. */
export interface TextFormat {
  /** Throws `invalid-request`, with the place, for what the model cannot hold. It must take all that `render` gives. */
  parse(text: string): Block[]
  render(blocks: Block[], omit: Omit): string
}
