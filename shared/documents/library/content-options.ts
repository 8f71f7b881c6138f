import type { EditorName, FormatName } from '../../content/requests.ts'
import { YrelayError } from '../../errors.ts'
import { checkUser } from '../../names.ts'
import type { ContentWrite } from '../content/write-content.ts'
import type { MomentName } from '../history/moments.ts'
import { toJson } from '../json.ts'
import type { Authorship } from '../write.ts'

// What the library's methods for content take and give.

export interface ReadContentOptions<Format extends FormatName = FormatName> {
  /** `json` unless it is given. */
  format?: Format
  /** It is inferred from the content. */
  editor?: EditorName
  /** A version's ID, to read that in place of the document. */
  version?: string
  /** A moment of its history, to read that in place of the present. */
  at?: MomentName
  /** Also gives a `base`, which is good for an hour. */
  pin?: boolean
}

export interface RootContent<Format extends FormatName = FormatName> {
  content: Format extends 'json' ? unknown : string
  editor: EditorName
  /** The names of what the format could not show. */
  omitted: string[]
  /** The same in every format. */
  etag: string
  base?: string
}

export interface WriteContentOptions extends Authorship {
  /** It is inferred from the content. Rich text in an empty root needs it. */
  editor?: EditorName
  /** From a pin. What others have done since then is kept. */
  base?: string
  /** Writes only if the root has this ETag. */
  ifMatch?: string
  /** With `*`, writes only if the root is empty. */
  ifNoneMatch?: string
}

export type ContentEdit = { find: string; replace: string; all?: boolean } | { append: unknown; format?: FormatName }

export interface JsonPatchOperation {
  op: 'add' | 'remove' | 'replace' | 'move' | 'copy' | 'test'
  path: string
  from?: string
  value?: unknown
}

export function toWrite(
  root: string,
  change: ContentWrite['change'],
  content: unknown,
  options: WriteContentOptions,
): ContentWrite {
  const { editor, base, user, ifMatch, ifNoneMatch } = checkUser(options)
  const text = change.type === 'put' && change.format !== 'json' ? content : toJson(content, 'The content')
  if (typeof text !== 'string') throw new YrelayError('invalid-request', 'Content that is not JSON must be a string')
  const tags = (etag?: string): string[] | undefined =>
    etag === undefined ? undefined : [String(etag).replaceAll('"', '')]
  return {
    root,
    change,
    body: Buffer.from(text),
    editor,
    base,
    user,
    ifMatch: tags(ifMatch),
    ifNoneMatch: tags(ifNoneMatch),
  }
}
