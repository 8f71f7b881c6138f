import { inSlices } from '../../shared/async/slices.ts'
import type { Backends } from '../../shared/backends.ts'
import { recordChange } from '../../shared/documents/changes.ts'
import { deleteDocument } from '../../shared/documents/delete.ts'
import { mergeIn, tellRooms } from '../../shared/documents/merge-in.ts'
import { readWhole } from '../../shared/documents/read.ts'
import { create } from '../../shared/documents/write.ts'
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

/** `ahead` is for a document that was deleted here and not at the source. */
export type Outcome = 'copied' | 'deleted' | 'unchanged' | 'ahead'

/**
 * Brings one document up to the source. It writes nothing if it lacks nothing, so two mirrors of each other go quiet.
 * An attempt that was cut short may have stored something and told nobody, which `isRepeat` makes up for.
 */
export async function copyDocument(
  backends: Backends,
  source: Source,
  room: string,
  isRepeat: boolean,
): Promise<Outcome> {
  const here = await backends.segments.list(checkRoomName(room))
  const held = await listAttachments(backends, room, here.generation)
  const manifest = await source.manifest(room, digestOfAttachments(here.generation, held))
  const { generation, state, attachments } = manifest
  if (here.generation > generation) return 'ahead'

  const isBehind = here.generation < generation
  if (isBehind || (isRepeat && here.isDeleted)) await deleteDocument(backends, room, generation - 1)
  if (state === 'deleted') return isBehind ? 'deleted' : 'unchanged'

  const hasNewContent =
    state === 'exists' &&
    (await withMemoryForStored(backends, room, () =>
      copyContent(backends, source, room, manifest, isBehind || here.isDeleted),
    ))
  if (isRepeat && state === 'exists' && !hasNewContent) await tellRooms(backends, room, generation)
  const hasNewAttachments =
    attachments !== undefined &&
    (await copyAttachments({ backends, source, room, generation }, attachments, isBehind ? [] : held))
  if (hasNewAttachments || isRepeat) await recordChange(backends, room)
  return hasNewContent || hasNewAttachments ? 'copied' : 'unchanged'
}

/** Straight to the store, so that what the mirror has passed is safe even if this deployment loses its log. */
async function copyContent(
  backends: Backends,
  source: Source,
  room: string,
  { generation, groups }: Manifest,
  isDeleted: boolean,
): Promise<boolean> {
  const whole = isDeleted ? undefined : await readWhole(backends, room)
  if (whole && whole.generation !== generation) throw deleted()
  const held = whole?.update ?? merge([])
  const summary = await inSlices(summarize(await inSlices(holdingsOf(held)), groups))
  const answer = summary && splitHead(await source.update(room, generation, summary))
  const news = answer ? await subtractInSlices(await scanInSlices(answer.update), held) : merge([])
  if (whole?.exists && isEmpty(news)) return false

  const credits = answer && new Credits().addEncoded(answer.head)
  // With its content at once, so that nobody opens it empty.
  const isRevived = isDeleted && (await create(backends, room, encode(news), { revive: true }, { generation, credits }))
  if (!isRevived) await mergeIn(backends, room, news, { generation, credits })
  return true
}
