import type { EditorName } from './editors/editor.ts'

// What the functions of operations.ts take and give: bytes and plain data, which can cross to a thread.
// Importing this file loads no parser.

export { EDITOR_NAMES, type EditorName } from './editors/editor.ts'

export const FORMAT_NAMES = ['json', 'text', 'markdown', 'html'] as const
export type FormatName = (typeof FORMAT_NAMES)[number]

export interface RootInfo {
  name: string
  /** An update does not say what kind a root is, so this follows from what it holds. */
  kind: 'text' | 'map' | 'array' | 'xml' | 'empty'
  editor: EditorName
}

export interface ReadRequest {
  root: string
  format: FormatName
  /** It is inferred if it is not given. */
  editor?: EditorName
}

export interface Reading {
  /** In the format that was asked for, so JSON comes as its text. */
  body: string
  editor: EditorName
  /** Names of what the format could not show, sorted. They come from the document, so escape them for a header. */
  omitted: string[]
  /** For an ETag, without quotes. It is the same in every format, and changes when the root's content does. */
  tag: string
}

export type Change =
  | { type: 'put'; format: FormatName; body: string }
  /** The text of `{ "edits": [{ find, replace, all? } | { append, format? }] }`. */
  | { type: 'edits'; body: string }
  /** The text of an RFC 6902 patch. */
  | { type: 'json-patch'; body: string }

export interface WriteRequest {
  root: string
  change: Change
  /** It is inferred if it is not given. Rich text in an empty root needs it. */
  editor?: EditorName
  /** The document as it was pinned. The change is then taken as made to that, and is merged. */
  base?: Uint8Array
  /** Tells a repeated write from a new one in place of the base's bytes, which a save or a fold can change. */
  baseName?: string
  /** The tags of `If-Match`, without quotes. The root must have one of them now. */
  ifMatch?: string[]
}

export interface Written {
  /** A V1 update. There is none if nothing changes. */
  update: Uint8Array | undefined
}
