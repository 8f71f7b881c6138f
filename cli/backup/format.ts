import { createHash } from 'node:crypto'
import { z } from 'zod'
import { VERSION_ID } from '../../shared/documents/versions/stored.ts'
import { nameProblem } from '../../shared/names.ts'

// The layout is described in docs/backup.md. Users keep backups for years, so it can only be added to.

export const FORMAT = 'yrelay-backup'
export const VERSION = 2
/** Of a backup without history, which the first release can restore. */
export const PLAIN_VERSION = 1
export const MANIFEST = 'backup.json'
export const INDEX = 'documents.jsonl'

export const Manifest = z.object({
  format: z.literal(FORMAT),
  version: z.int().positive(),
  startedAt: z.string(),
  /** Only once every document is in it and on disk. */
  complete: z.boolean(),
  indexSha256: z.string().optional(),
})

const Name = z.string().refine((name) => !nameProblem(name), 'it is no valid name')
const Time = z.int().nonnegative()
const File = z.string().regex(/^updates\/[0-9a-f]{2}\/[0-9a-f]{64}\.yjs$/)

const Deleted = z.object({ name: Name, generation: z.int().positive(), deleted: z.literal(true) })
const Live = z.object({
  name: Name,
  generation: z.int().positive(),
  deleted: z.literal(false),
  /** Null for a name that has only metadata. */
  file: File.nullable(),
  authors: z.array(z.object({ client: z.int().nonnegative(), user: Name, time: Time })),
  editors: z.array(z.object({ user: Name, time: Time })),
  /** Only in version 2. The file is a chunk, as described in docs/formats.md. */
  history: z.object({ start: Time, file: File }).optional(),
  meta: z.array(z.object({ key: Name, value: z.unknown() })),
  versions: z.array(
    z.object({
      id: z.string().regex(VERSION_ID),
      name: z.string().nullable(),
      createdAt: z.string(),
      authors: z.array(z.string()),
      automatic: z.boolean(),
      at: z.iso.datetime().optional(),
      editedAt: Time,
      fingerprint: z.string(),
      file: File,
    }),
  ),
})

/** A line of the index. */
export const Entry = z.discriminatedUnion('deleted', [Deleted, Live])

export type Manifest = z.infer<typeof Manifest>
export type Entry = z.infer<typeof Entry>
export type LiveEntry = z.infer<typeof Live>

/** Named by its content, which suits any file system whatever the document is called, and shows damage. */
export function fileFor(update: Uint8Array): string {
  const hash = createHash('sha256').update(update).digest('hex')
  return `updates/${hash.slice(0, 2)}/${hash}.yjs`
}
