import type { MetaEntry } from '../../shared/documents/meta.ts'
import type { Update } from '../../shared/update/index.ts'
import type { Settings } from '../settings/schema.ts'

/** One of a document's updates. `read` throws if it cannot be used, and the other parts are still imported. */
export interface Part {
  label?: string
  /** Its size in the source. */
  bytes: number
  read(): Update
}

export interface SourceDocument {
  /** What the source calls it. */
  label: string
  /** Throws if it has no name that a client could dial. */
  room(): string
  parts(): Promise<Part[]>
  meta?: MetaEntry[]
}

/** Gives each document once, and only ever reads. Its connections end with the process. `place` may be empty. */
export type Source = (place: string, settings: Settings) => AsyncIterable<SourceDocument> | Iterable<SourceDocument>

/** Something in the source that should have been a document, or part of one, but cannot be told apart further. */
export function unreadable(label: string, problem: Error): SourceDocument {
  return {
    label,
    room() {
      throw problem
    },
    parts: () => Promise.resolve([]),
  }
}
