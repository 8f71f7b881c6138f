import { z } from 'zod'
import type { Backends } from '../../shared/backends.ts'
import { checkStillThere } from '../../shared/documents/delete.ts'
import { metaSlots } from '../../shared/documents/meta.ts'
import { PRUNED, Removals } from '../../shared/documents/removals.ts'
import { pruneUpTo, removeVersion, versionSlots } from '../../shared/documents/versions/stored.ts'
import { readVersion } from '../../shared/documents/versions/versions.ts'
import { hasCode } from '../../shared/errors.ts'
import { slotOf, splitId } from '../../shared/mirror/attachments.ts'
import { splitHead, type Attachment } from '../../shared/mirror/protocol.ts'
import { mergeInSlices, scanInSlices } from '../../shared/update/index.ts'
import type { Source } from './source.ts'

/** The feed is not read meanwhile, so a document with more gives the others their turn. */
const MOST_IN_ATTEMPT = 200

const MetaEntry = z.object({ key: z.string(), value: z.unknown() })
const VersionRecord = z.object({ id: z.string(), name: z.string().nullable(), automatic: z.boolean() })

interface Target {
  backends: Backends
  source: Source
  room: string
  generation: number
  /** Is called before each write that a reader could see. */
  onWrite: () => void
}

interface Progress {
  copied: number
  failures: unknown[]
  hasMore: boolean
}

/** Takes each metadata value, version and removal whose write is later than the one here. */
export async function copyAttachments(target: Target, theirs: Attachment[], ours: Attachment[]): Promise<Progress> {
  const { backends, room, generation } = target
  const wanted = choose(theirs, ours)
  if (wanted.length === 0) return { copied: 0, failures: [], hasMore: false }
  const versions = (all: Attachment[]): string[] =>
    all.filter(({ id, state }) => splitId(id).isVersion && state !== 'removed').map(({ id }) => splitId(id).name)
  const offered = new Set(versions(theirs))
  const shared = versions(ours).filter((id) => offered.has(id))

  // One that fails holds up no other.
  const failures: unknown[] = []
  let copied = 0
  for (const attachment of wanted) {
    if (copied === MOST_IN_ATTEMPT || (attachment.id === PRUNED && failures.length > 0)) break
    try {
      await copyOne(target, attachment, shared)
      copied++
    } catch (error) {
      // Any other failure is likely to meet the rest too.
      if (!hasCode(error, 'not-found') && !hasCode(error, 'unreadable-data') && !hasCode(error, 'too-large'))
        return { copied, failures: [error], hasMore: false }
      failures.push(error)
    }
  }
  await checkStillThere(backends, room, generation)
  return { copied, failures, hasMore: copied === MOST_IN_ATTEMPT && copied < wanted.length }
}

/** `shared` are the versions that both sides have. */
async function copyOne(target: Target, attachment: Attachment, shared: string[]): Promise<void> {
  const { backends, source, room, generation } = target
  const { isVersion, name } = splitId(attachment.id)
  const removals = new Removals(backends, room, generation)
  if (attachment.state === 'removed') {
    target.onWrite()
    await erase(target, attachment)
    // Last, since after this it would not be tried again.
    return removals.addAt(attachment.id, attachment.stamp)
  }
  if (isVersion) {
    const earlier = shared.filter((id) => id < name)
    await copyVersion(target, attachment, earlier.sort().at(-1))
    shared.push(name)
  } else {
    const body = await source.attachment(room, generation, attachment, MetaEntry)
    target.onWrite()
    await metaSlots(backends, room, generation).putAt(name, attachment.stamp, body)
  }
  // It may have been deleted here meanwhile.
  const removed = await removals.stampOf(attachment.id)
  if (removed !== undefined && removed > attachment.stamp) await erase(target, { ...attachment, stamp: removed })
}

/** Pruning comes last, since what it removes may be the base of a new version, or may have been named. */
function choose(theirs: Attachment[], ours: Attachment[]): Attachment[] {
  const stamps = new Map(ours.map(({ id, stamp }) => [id, stamp]))
  const pruned = stamps.get(PRUNED) ?? ''
  return theirs
    .filter(({ id, stamp }) => stamp > (stamps.get(id) ?? ''))
    .filter(({ id, state }) => state !== 'automatic' || splitId(id).name > pruned)
    .sort((a, b) => Number(a.id === PRUNED) - Number(b.id === PRUNED))
}

async function erase({ backends, room, generation }: Target, { id, stamp }: Attachment): Promise<void> {
  const { isVersion, name } = splitId(id)
  if (id === PRUNED) await pruneUpTo(versionSlots(backends, room, generation), stamp)
  else if (isVersion) await removeVersion(versionSlots(backends, room, generation), name)
  else await metaSlots(backends, room, generation).deleteBefore(name, stamp)
}

async function copyVersion(target: Target, attachment: Attachment, base: string | undefined): Promise<void> {
  const { backends, source, room, generation } = target
  const { name: id } = splitId(attachment.id)
  const slots = versionSlots(backends, room, generation)
  const record = await source.attachment(room, generation, attachment, VersionRecord)
  // The content first, so that a version which is listed can be read.
  if (!(await slots.has(`${id}.content`))) await slots.put(`${id}.content`, await contentOf(target, id, base))
  target.onWrite()
  await slots.putAt(slotOf(attachment), attachment.stamp, record)
  const other = slotOf({ ...attachment, state: attachment.state === 'kept' ? 'automatic' : 'kept' })
  await slots.deleteBefore(other, attachment.stamp)
}

async function contentOf({ backends, source, room }: Target, id: string, base?: string): Promise<Uint8Array> {
  const answer = splitHead(await source.version(room, id, base))
  const added = await scanInSlices(answer.update)
  if (base === undefined || answer.head.length === 0) return answer.update
  const update = await mergeInSlices([await scanInSlices(await readVersion(backends, room, base)), added])
  // The base still has what was deleted since.
  const keepDeleted = backends.keepDeleted.has(room)
  return (await backends.work.run({ room }, (job) => job.run('fold', { update, keepDeleted }))).update
}
