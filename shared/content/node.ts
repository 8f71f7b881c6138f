import { isDeepStrictEqual } from 'node:util'
import type { TypeKind } from './tree/content.ts'

// A shared type as plain data, without IDs and deleted items. Editors read these and build these, and never change one.

/** Yjs's formatting attributes. A mark that is not set has no key. */
export type Formats = Readonly<Record<string, unknown>>
export const PLAIN: Formats = Object.freeze({})

/** Text with the same formats throughout. */
export interface Run {
  readonly kind: 'run'
  readonly text: string
  readonly formats: Formats
}

/** A `value` is one element of an array. An `embed` is a value in a text, such as Quill's image. */
export interface Leaf {
  readonly kind: 'value' | 'embed'
  readonly value: unknown
  readonly formats: Formats
}

export type Child = YNode | Run | Leaf

interface Parts {
  /** Only an element and a hook have one. */
  name?: string | undefined
  /** A map's entries, or an element's attributes. Each value is plain, or a `YNode`. */
  attributes?: ReadonlyMap<string, unknown>
  children?: readonly Child[]
  /** Those that hold where it stands in its parent's text. */
  formats?: Formats
}

const NO_ATTRIBUTES: ReadonlyMap<string, unknown> = new Map()

export class YNode {
  readonly kind = 'node'
  readonly type: TypeKind | 'root'
  readonly name: string | undefined
  readonly attributes: ReadonlyMap<string, unknown>
  readonly children: readonly Child[]
  readonly formats: Formats

  constructor(
    type: TypeKind | 'root',
    { name, attributes = NO_ATTRIBUTES, children = [], formats = PLAIN }: Parts = {},
  ) {
    this.type = type
    this.name = name
    this.attributes = attributes
    this.children = children
    this.formats = formats
  }

  /** A copy with other parts. */
  with(parts: Parts): YNode {
    const { name, attributes, children, formats } = this
    return new YNode(this.type, { name, attributes, children, formats, ...parts })
  }

  /** Those of its children that are shared types. */
  get nodes(): YNode[] {
    return this.children.filter((child) => child.kind === 'node')
  }

  /** All the text in it, at any depth, with nothing between the parts. */
  get text(): string {
    return this.children.map((child) => (child.kind === 'run' || child.kind === 'node' ? child.text : '')).join('')
  }
}

export function textRun(text: string, formats: Formats = PLAIN): Run {
  return { kind: 'run', text, formats }
}

/** Drops empty runs, and makes one of neighbours that have the same formats. */
export function joinRuns(children: readonly Child[]): Child[] {
  const joined: Child[] = []
  for (const child of children) {
    const last = joined.at(-1)
    if (child.kind !== 'run') joined.push(child)
    else if (last?.kind === 'run' && isDeepStrictEqual(last.formats, child.formats))
      joined[joined.length - 1] = textRun(last.text + child.text, last.formats)
    else if (child.text) joined.push(child)
  }
  return joined
}

export function formatOf(formats: Formats, key: string): unknown {
  return Object.hasOwn(formats, key) ? formats[key] : undefined
}

/** A value that is a Yjs document of its own, whose content is stored elsewhere. */
export class Subdocument {
  readonly guid: string
  readonly options: unknown

  constructor(guid: string, options: unknown) {
    this.guid = guid
    this.options = options
  }
}
