import { inSlices } from '../../shared/async/slices.ts'
import type { Backends } from '../../shared/backends.ts'
import { recordChange } from '../../shared/documents/changes.ts'
import { deleteDocument } from '../../shared/documents/delete.ts'
import { mergeIn } from '../../shared/documents/merge-in.ts'
import { tellRooms } from '../../shared/documents/write.ts'
import { readWhole } from '../../shared/documents/read.ts'
import { create } from '../../shared/documents/create.ts'
import { deleted } from '../../shared/errors.ts'
import { digestOfAttachments, listAttachments } from '../../shared/mirror/attachments.ts'
import { holdingsOf, summarize } from '../../shared/mirror/difference.ts'
import { splitHead, type Manifest } from '../../shared/mirror/protocol.ts'
import { checkRoomName } from '../../shared/names.ts'
import { Credits } from '../../shared/segments/credits.ts'
import { encode, isEmpty, merge, scanInSlices, subtractInSlices } from '../../shared/update/index.ts'
import { withMemoryForStored } from '../batch/memory.ts'
import { copyAttachments } from './attachments.ts'
import type { Source } from './source.ts'

/** `ahead` is for a name that was deleted here more often than at the source, which has no document of that name. */
export type Outcome = 'copied' | 'deleted' | 'unchanged' | 'ahead'

export const PARTS = ['deletion', 'content', 'attachments'] as const
/** The parts of a document that may have been stored without a notice to open rooms or to the feed of changes. */
export type Unannounced = Set<(typeof PARTS)[number]>

/**
 * Brings one document up to the source. It writes nothing if it lacks nothing, so two mirrors of each other go quiet.
 * An attempt that was cut short may have stored something and told nobody, so `unannounced` is kept for the next.
 * It is `diverged` if the source still has a document that was deleted here.
 */
export async function copyDocument(
  backends: Backends,
  source: Source,
  room: string,
  unannounced: Unannounced,
): Promise<Outcome | 'unfinished' | 'diverged'> {
  const here = await backends.segments.list(checkRoomName(room))
  const held = await listAttachments(backends, room, here.generation)
  const manifest = await source.manifest(room, digestOfAttachments(here.generation, held))
  const { generation, state, attachments } = manifest
  if (here.generation > generation) return state === 'exists' ? 'diverged' : 'ahead'

  const isBehind = here.generation < generation
  if (isBehind || (unannounced.has('deletion') && here.isDeleted)) {
    unannounced.add('deletion')
    await deleteDocument(backends, room, generation - 1)
  }
  unannounced.delete('deletion')
  if (state === 'deleted') return isBehind ? 'deleted' : 'unchanged'

  const hasNewContent =
    state === 'exists' &&
    (await withMemoryForStored(backends, room, () =>
      copyContent(backends, source, room, manifest, isBehind || here.isDeleted, unannounced),
    ))
  if (unannounced.has('content') && state === 'exists' && !hasNewContent) await tellRooms(backends, room, generation)
  unannounced.delete('content')

  const target = { backends, source, room, generation, onWrite: () => unannounced.add('attachments') }
  const { copied, failures, hasMore } = await copyAttachments(target, attachments ?? [], isBehind ? [] : held)
  // An attempt that only failed says nothing, since it may be repeated for ever.
  if (unannounced.has('attachments') && (copied > 0 || failures.length === 0)) {
    await recordChange(backends, room)
    unannounced.delete('attachments')
  }
  if (hasMore) return 'unfinished'
  if (failures.length > 0) throw failures[0]
  return hasNewContent || copied > 0 ? 'copied' : 'unchanged'
}

/** Straight to the store, so that what the mirror has passed is safe even if this deployment loses its log. */
async function copyContent(
  backends: Backends,
  source: Source,
  room: string,
  { generation, groups }: Manifest,
  isDeleted: boolean,
  unannounced: Unannounced,
): Promise<boolean> {
  const whole = isDeleted ? undefined : await readWhole(backends, room)
  if (whole && whole.generation !== generation) throw deleted()
  const held = whole?.update ?? merge([])
  const summary = await inSlices(summarize(await inSlices(holdingsOf(held)), groups))
  const answer = summary && splitHead(await source.update(room, generation, summary))
  const news = answer ? await subtractInSlices(await scanInSlices(answer.update), held) : merge([])
  if (whole?.exists && isEmpty(news)) return false

  const credits = answer && new Credits().addEncoded(answer.head)
  unannounced.add('content')
  // With its content at once, so that nobody opens it empty.
  const isRevived = isDeleted && (await create(backends, room, encode(news), { revive: true }, { generation, credits }))
  if (!isRevived) await mergeIn(backends, room, news, { generation, credits })
  return true
}
