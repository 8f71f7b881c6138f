import type { Backends } from '../backends.ts'
import { explain, withLog } from '../errors.ts'
import { escape, prefixOfGeneration } from '../segments/keys.ts'
import { weightOf } from '../segments/segments.ts'
import { Slots } from '../segments/slots.ts'
import { encode, isEmpty, merge } from '../update/index.ts'
import { readUnsaved, type Unsaved } from '../segments/unsaved.ts'

/** Puts unsaved edits in the store as one small segment, without reading the document. */
export async function store(
  { segments }: Backends,
  room: string,
  { generation, updates, credits, events }: Unsaved,
): Promise<void> {
  const update = merge(updates)
  if (isEmpty(update)) return
  await segments.add(room, {
    generation,
    kind: 'delta',
    update: encode(update),
    weight: weightOf(update),
    credits,
    order: events.at(-1)?.time,
  })
}

/** Keeps the log entries that cannot be used, for an operator to look at. */
export async function setAside(
  { segments, logger, metrics }: Backends,
  room: string,
  { unusable }: Unsaved,
): Promise<void> {
  // Such an entry may not say which generation it is of.
  const slots = new Slots(segments.blobs, prefixOfGeneration('set-aside', room, 0))
  for (const { position, payload, problem } of unusable) {
    await slots.put(escape(position), payload)
    metrics.count('entries_set_aside')
    logger.error({ room, position, cause: explain(problem) }, 'Set aside a log entry that cannot be used')
  }
}

/** Resolves once all that was in the log is in the store, whether or not a worker is running. */
export async function flush(backends: Backends, room: string): Promise<void> {
  await store(backends, room, await readUnsaved(backends.log, room))
  await backends.segments.sweep(room)
  // The entries stay unsaved, so that a worker repeats this small save and does all that follows one.
  await withLog(backends.log.hurry(room))
}
