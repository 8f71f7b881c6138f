import { z } from 'zod'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter, type Chunks } from '../bytes/writer.ts'
import { PRUNED, type AttachmentId } from '../documents/removals.ts'
import { MOST_GROUPS } from './difference.ts'

// What a source answers a mirror. It is described in docs/formats.md.

export const PROTOCOL_VERSION = 1

const STAMP = '\\d{14}-[0-9a-f]{16}'
export const ATTACHMENT_ID = new RegExp(`^(meta-[0-9a-f]{32}|version-${STAMP}|${PRUNED})$`)

const Attachment = z.object({
  id: z.string().regex(ATTACHMENT_ID),
  stamp: z.string().regex(new RegExp(`^${STAMP}$`)),
  state: z.enum(['kept', 'automatic', 'removed']),
})

/** A metadata value or a version, at its last write. */
export type Attachment = z.infer<typeof Attachment> & { id: AttachmentId }

export const Manifest = z.object({
  version: z.literal(PROTOCOL_VERSION),
  generation: z.int().min(1).describe('The one in use or, if it is deleted, the next'),
  state: z.enum(['exists', 'missing', 'deleted']),
  groups: z.array(z.string()).min(1).max(MOST_GROUPS).describe("Digests of its clients' clocks and deletes"),
  attachments: z.array(Attachment).optional().describe('Left out if they have the digest that was given'),
})

export type Manifest = Omit<z.infer<typeof Manifest>, 'attachments'> & { attachments?: Attachment[] }

export const Names = z.object({ names: z.array(z.string()), cursor: z.string().nullable() })

/** A head, and then an update. */
export function withHead(head: Uint8Array, update: Chunks): Chunks {
  return [new ByteWriter().buffer([head]).toBytes(), ...update]
}

export function splitHead(bytes: Uint8Array): { head: Uint8Array; update: Uint8Array } {
  const reader = new ByteReader(bytes, 'answer')
  return { head: reader.buffer(), update: bytes.subarray(reader.offset) }
}
