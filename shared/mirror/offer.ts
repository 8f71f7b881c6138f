import { inSlices } from '../async/slices.ts'
import type { Backends } from '../backends.ts'
import type { Chunks } from '../bytes/writer.ts'
import { allNames, LONGEST_PAGE, pageOfNames, type NameSource, type Scope } from '../documents/listing/list.ts'
import { metaSlots } from '../documents/meta.ts'
import { readWithin } from '../documents/read.ts'
import type { AttachmentId } from '../documents/removals.ts'
import { versionSlots } from '../documents/versions/stored.ts'
import { findVersion } from '../documents/versions/versions.ts'
import { deleted, hasCode, YrelayError } from '../errors.ts'
import { Credits } from '../segments/credits.ts'
import { parseKey, prefixOfDocument, prefixOfNames } from '../segments/keys.ts'
import { encodeInSlices, isEmpty, scanInSlices, subtractInSlices } from '../update/index.ts'
import type { Job } from '../work/job.ts'
import { digestOfAttachments, listAttachments, slotOf, splitId } from './attachments.ts'
import { difference, groupDigests, holdingsOf } from './difference.ts'
import { PROTOCOL_VERSION, withHead, type Manifest } from './protocol.ts'

// The source's side of a mirror.

const NAMES_PER_PAGE = 200
/** Metadata can be there without a document. */
const AREAS = ['documents', 'meta', 'removed'] as const

/** Unlike a listing, it has deleted documents, and names that have only metadata. */
export async function offerNames(
  backends: Backends,
  { prefix, cursor = '0.' }: { prefix: string; cursor?: string },
  scope: Scope,
): Promise<{ names: string[]; cursor: string | null }> {
  const [, index, inner] = /^(\d)\.(.*)$/.exec(cursor) ?? []
  const area = AREAS[Number(index)]
  if (!area) throw new YrelayError('invalid-request', 'The cursor is not one that this route gave')
  const source: NameSource<{ name: string }> = (...from) =>
    area === 'documents' ? allNames(backends, ...from) : namesOnlyIn(backends, area, from[0], from[1])
  const page = await pageOfNames({ prefix, cursor: inner, limit: NAMES_PER_PAGE }, scope, source)
  const nextArea = area === AREAS.at(-1) ? null : `${Number(index) + 1}.`
  return { names: page.docs.map(({ name }) => name), cursor: page.cursor ? `${index}.${page.cursor}` : nextArea }
}

async function* namesOnlyIn(
  { segments }: Backends,
  area: 'meta' | 'removed',
  prefix: string,
  last: string,
): AsyncGenerator<{ name: string }> {
  for (let more = true; more;) {
    // A tilde sorts after every generation.
    const after = last ? `${prefixOfDocument(area, last)}~` : undefined
    const page = await segments.blobs.listPage(prefixOfNames(area, prefix), { after, limit: LONGEST_PAGE })
    const names = new Set(page.keys.flatMap((key) => parseKey(key)?.room ?? []))
    for (last of names) if ((await segments.list(last)).keys.length === 0) yield { name: last }
    more = page.more && names.size > 0
  }
}

/** `known` is the digest of the attachments that the mirror has. */
export async function offerManifest(backends: Backends, job: Job, room: string, known?: string): Promise<Manifest> {
  const version = PROTOCOL_VERSION
  try {
    const { generation, exists, update } = await readWithin(backends, room, job)
    const attachments = await listAttachments(backends, room, generation)
    return {
      version,
      generation,
      state: exists ? 'exists' : 'missing',
      groups: await inSlices(groupDigests(await inSlices(holdingsOf(update)))),
      attachments: digestOfAttachments(generation, attachments) === known ? undefined : attachments,
    }
  } catch (error) {
    if (!hasCode(error, 'deleted')) throw error
    const { generation, isDeleted } = await backends.segments.list(room)
    if (!isDeleted) return offerManifest(backends, job, room, known)
    return { version, generation, state: 'deleted', groups: await inSlices(groupDigests(new Map())) }
  }
}

/** What the summary's author lacks, behind the credits for it. */
export async function offerUpdate(
  backends: Backends,
  job: Job,
  room: string,
  generation: number,
  summary: Uint8Array,
): Promise<Chunks> {
  const whole = await readWithin(backends, room, job)
  if (whole.generation !== generation) throw deleted()
  const update = await inSlices(difference(whole.update, summary))
  const [all, credits] = [whole.credits(), new Credits()]
  for (const { client } of update.spans) {
    const author = all.authors.get(client)
    if (!author) continue
    credits.authors.set(client, author)
    credits.editors.set(author.user, all.editors.get(author.user) ?? author.time)
  }
  return withHead(credits.encode(), await encodeInSlices(update))
}

/** A metadata value, or a version's description, as it was stored at that stamp. Throws `not-found` if it has been replaced. */
export async function offerAttachment(
  backends: Backends,
  room: string,
  { id, stamp, generation }: { id: AttachmentId; stamp: string; generation: number },
): Promise<Uint8Array> {
  const slots = (splitId(id).isVersion ? versionSlots : metaSlots)(backends, room, generation)
  for (const slot of new Set([slotOf({ id, state: 'kept' }), slotOf({ id, state: 'automatic' })])) {
    const body = await slots.getAt(slot, stamp)
    if (body) return body
  }
  throw new YrelayError('not-found', 'It has been replaced or deleted')
}

/** What a version adds to `base`, behind that one's ID. If it does not hold all of `base`, the head is empty and it comes whole. */
export async function offerVersion(
  backends: Backends,
  job: Job,
  room: string,
  { id, base }: { id: string; base?: string },
): Promise<Chunks> {
  const bytes = await (await findVersion(backends, room, id)).read(job)
  const whole = withHead(new Uint8Array(), [bytes])
  if (base === undefined) return whole
  try {
    const earlier = await scanInSlices(await (await findVersion(backends, room, base)).read(job))
    const update = await scanInSlices(bytes)
    if (!isEmpty(await subtractInSlices(earlier, update))) return whole
    return withHead(Buffer.from(base), await encodeInSlices(await subtractInSlices(update, earlier)))
  } catch (error) {
    if (hasCode(error, 'not-found') || hasCode(error, 'unreadable-data')) return whole
    throw error
  }
}
