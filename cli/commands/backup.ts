import type { Backends } from '../../shared/backends.ts'
import { copyHistory } from '../../shared/documents/history/copy-history.ts'
import { everyName } from '../../shared/documents/listing/every-name.ts'
import { allMeta } from '../../shared/documents/meta.ts'
import { readWhole } from '../../shared/documents/read.ts'
import { readVersion, versionRecords } from '../../shared/documents/versions/versions.ts'
import { explain, hasCode } from '../../shared/errors.ts'
import { encode } from '../../shared/update/index.ts'
import { withBackends } from '../backends.ts'
import type { Entry, LiveEntry } from '../backup/format.ts'
import { BackupWriter } from '../backup/writer.ts'
import { runBatch, type Task } from '../batch/batch.ts'
import { withMemoryForStored } from '../batch/memory.ts'
import type { Configuration } from '../settings/read.ts'

/** Gives nothing if that part of a document cannot be read, so that the rest is still copied. */
type Salvage = <T>(part: string, reading: Promise<T>) => Promise<T | undefined>

export function backup(configuration: Configuration, folder: string): Promise<void> {
  return withBackends(configuration, async (backends) => {
    const writer = await BackupWriter.start(folder)
    const { failed } = await runBatch('Backup', tasks(backends, writer))
    await writer.finish(failed === 0)
  })
}

async function* tasks(backends: Backends, writer: BackupWriter): AsyncGenerator<Task> {
  for await (const name of everyName(backends)) {
    yield {
      label: name,
      async run(say) {
        const losses = new Set<string>()
        const salvage: Salvage = (part, reading) =>
          reading.catch((error: unknown) => {
            if (!hasCode(error, 'unreadable-data') && !hasCode(error, 'not-found')) throw error
            losses.add(`${part} is left out: ${explain(error)}`)
            return undefined
          })
        const entry = await withMemoryForStored(backends, name, () => copy(backends, name, writer, salvage))
        if (entry) await writer.addEntry(entry)
        for (const loss of losses) say(loss)
        if (losses.size > 0) return 'failed'
        return !entry ? 'empty' : entry.deleted ? 'deleted' : 'copied'
      },
    }
  }
}

/** Starts again if the document is deleted meanwhile, so that an entry never mixes two generations. */
async function copy(
  backends: Backends,
  name: string,
  writer: BackupWriter,
  salvage: Salvage,
): Promise<Entry | undefined> {
  for (;;) {
    const { generation, isDeleted } = await backends.segments.list(name)
    if (isDeleted) return { name, generation: generation - 1, deleted: true }
    try {
      // The versions before the content, so that each of them is an earlier state of it.
      const versions = await copyVersions(backends, name, writer, salvage)
      const meta = (await salvage('its metadata', allMeta(backends, name))) ?? []
      const kept = await salvage('its history', copyHistory(backends, name))
      const whole = kept?.whole ?? (await readWhole(backends, name))
      if (whole.generation !== generation) continue
      if (!whole.exists && meta.length === 0) return undefined
      const { authors, editors } = whole.credits()
      return {
        name,
        generation,
        deleted: false,
        file: whole.exists ? await writer.addUpdate(encode(whole.update)) : null,
        authors: Array.from(authors, ([client, { user, time }]) => ({ client, user, time })),
        editors: Array.from(editors, ([user, time]) => ({ user, time })),
        history: kept && { start: kept.history.start, file: await writer.addUpdate(kept.history.chunk) },
        meta,
        versions,
      }
    } catch (error) {
      if (!hasCode(error, 'deleted')) throw error
    }
  }
}

async function copyVersions(
  backends: Backends,
  room: string,
  writer: BackupWriter,
  salvage: Salvage,
): Promise<LiveEntry['versions']> {
  const versions: LiveEntry['versions'] = []
  for (const record of (await salvage('its list of versions', versionRecords(backends, room))) ?? []) {
    const { id, name, createdAt, authors, automatic, at, editedAt, fingerprint } = record
    const reading = readVersion(backends, room, id).catch((error: unknown) => {
      // An automatic version may make way for a newer one at any time.
      if (hasCode(error, 'not-found') && automatic) return undefined
      throw error
    })
    const update = await salvage(`version ${id}`, reading)
    if (!update) continue
    const file = await writer.addUpdate(update)
    versions.push({ id, name, createdAt, authors, automatic, at, editedAt, fingerprint, file })
  }
  return versions
}
