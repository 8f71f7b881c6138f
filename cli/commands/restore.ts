import type { Backends } from '../../shared/backends.ts'
import { encodeEntry } from '../../shared/log/entry.ts'
import { beginsAfter } from '../../shared/documents/history/copy-history.ts'
import { mergeIn } from '../../shared/documents/merge-in.ts'
import { addMissingMeta } from '../../shared/documents/meta.ts'
import { readWhole } from '../../shared/documents/read.ts'
import { putVersion } from '../../shared/documents/versions/stored.ts'
import { versionRecords } from '../../shared/documents/versions/versions.ts'
import { create } from '../../shared/documents/create.ts'
import { deleted, explain, hasCode, withLog } from '../../shared/errors.ts'
import { Credits } from '../../shared/segments/credits.ts'
import { markKey } from '../../shared/segments/keys.ts'
import { encode, findMissing, merge, scan } from '../../shared/update/index.ts'
import { withBackends } from '../backends.ts'
import { INDEX, type Entry, type LiveEntry } from '../backup/format.ts'
import { BackupReader, parseEntry } from '../backup/reader.ts'
import { runBatch, type Task } from '../batch/batch.ts'
import { withMemoryFor } from '../batch/memory.ts'
import { EXIT } from '../exit-codes.ts'
import { describeMissing } from '../missing-updates.ts'
import type { Configuration } from '../settings/read.ts'

export async function restore(configuration: Configuration, folder: string): Promise<void> {
  const backup = await BackupReader.open(folder)
  const work = async (backends: Backends): Promise<void> => void (await runBatch('Restore', tasks(backends, backup)))
  await withBackends(configuration, work, { mayStartEmpty: true })
  if (!backup.flaw) return
  console.error(`The backup is incomplete: ${backup.flaw}. What it holds is restored.`)
  process.exitCode = EXIT.partly
}

async function* tasks(backends: Backends, backup: BackupReader): AsyncGenerator<Task> {
  let number = 0
  for await (const line of backup.lines()) {
    number++
    try {
      const entry = parseEntry(line)
      yield {
        label: entry.name,
        run: async (say) =>
          withMemoryFor(backends, entry.name, await backup.largestFileOf(entry), () =>
            restoreEntry(backends, backup, entry, say),
          ),
      }
    } catch (cause) {
      yield { label: `line ${number} of ${INDEX}`, run: () => Promise.reject(new Error('it is damaged', { cause })) }
    }
  }
}

/** Only ever adds: what is here stays, and so does a deletion. */
async function restoreEntry(
  backends: Backends,
  backup: BackupReader,
  entry: Entry,
  say: (remark: string) => void,
): Promise<string> {
  const { name } = entry
  const lastEnded = entry.deleted ? entry.generation : entry.generation - 1
  const here = await backends.segments.list(name)
  if (here.generation <= lastEnded) {
    if (!here.isDeleted && (await readWhole(backends, name)).exists)
      throw new Error('it was deleted before the backup, but has content here. Delete it here first, if that is meant')
    await backends.segments.blobs.putMark(markKey(name, lastEnded, 'deleted'), '')
    await withLog(backends.log.append(name, encodeEntry('deleted', lastEnded)))
  }
  if (entry.deleted) return here.generation <= lastEnded || here.isDeleted ? 'deleted' : 'unchanged'

  try {
    if (here.generation > entry.generation) throw deleted()
    if (entry.file === null)
      return (await addMissingMeta(backends, entry.name, entry.meta)) > 0 ? 'merged' : 'unchanged'
    const update = scan(await backup.update(entry.file))
    const chunk =
      entry.history &&
      (await backup
        .update(entry.history.file)
        .catch((error: unknown) => say(`its history is left out: ${explain(error)}`)))
    const history = chunk ? { start: entry.history!.start, chunk } : undefined
    const isRevived = lastEnded > 0 && (await create(backends, name, encode(merge([])), { revive: true }))
    const outcome = await mergeIn(backends, name, update, {
      credits: creditsOf(entry),
      history,
      generation: entry.generation,
      inspect(held) {
        // No failure: the document is restored just as it was.
        const missing = findMissing(update, held)
        if (missing) say(`as when it was backed up, ${describeMissing(missing)}`)
      },
    })
    const isTooLate = history !== undefined && (await beginsAfter(backends, name, history))
    if (isTooLate)
      say('its history is left out: the document was here without it. Restore it before any client connects')
    const addedMeta = await addMissingMeta(backends, entry.name, entry.meta)
    const versions = await restoreVersions(backends, backup, entry, say)
    if (versions.lost > 0 || (entry.history && !history) || isTooLate) return 'failed'
    const added = addedMeta + versions.added
    return isRevived ? 'new' : outcome === 'unchanged' && added > 0 ? 'merged' : outcome
  } catch (error) {
    if (!hasCode(error, 'deleted')) throw error
    say('it was deleted here after the backup, and is not brought back')
    return 'deleted'
  }
}

function creditsOf({ authors, editors }: LiveEntry): Credits {
  const credits = new Credits()
  for (const { user, time } of [...authors, ...editors]) credits.editors.set(user, time)
  for (const { client, user, time } of authors) credits.authors.set(client, { user, time })
  return credits
}

async function restoreVersions(
  backends: Backends,
  backup: BackupReader,
  entry: LiveEntry,
  say: (remark: string) => void,
): Promise<{ added: number; lost: number }> {
  if (entry.versions.length === 0) return { added: 0, lost: 0 }
  const held = new Set((await versionRecords(backends, entry.name)).map(({ id }) => id))
  const missing = entry.versions.filter(({ id }) => !held.has(id))
  let lost = 0
  for (const { file, ...record } of missing) {
    const update = await backup
      .update(file)
      .catch((error: unknown) => say(`version ${record.id} is left out: ${explain(error)}`))
    if (update) await putVersion(backends, entry.name, entry.generation, record, update)
    else lost++
  }
  return { added: missing.length - lost, lost }
}
