import type { Backends } from '../../shared/backends.ts'
import { mergeIn } from '../../shared/documents/merge-in.ts'
import { addMissingMeta } from '../../shared/documents/meta.ts'
import { explain, hasCode } from '../../shared/errors.ts'
import { checkRoomName } from '../../shared/names.ts'
import { findMissing, isEmpty, merge, type Update } from '../../shared/update/index.ts'
import { withBackends } from '../backends.ts'
import { runBatch, type Task } from '../batch/batch.ts'
import { withMemoryFor } from '../batch/memory.ts'
import { openScratch } from '../import/scratch.ts'
import type { Part, Source } from '../import/source.ts'
import { describeMissing } from '../missing-updates.ts'
import { Mistake } from '../mistake.ts'
import type { Configuration } from '../settings/read.ts'

const SOURCES = {
  'y-redis': () => import('../import/y-redis/index.ts'),
  hocuspocus: () => import('../import/hocuspocus.ts'),
  'y-sweet': () => import('../import/y-sweet.ts'),
  mongodb: () => import('../import/mongodb/index.ts'),
  files: () => import('../import/files.ts'),
} satisfies Record<string, () => Promise<{ source: Source }>>

export async function runImport(
  configuration: Configuration,
  kind: keyof typeof SOURCES,
  place: string,
  { dryRun = false },
): Promise<void> {
  const { source }: { source: Source } = await SOURCES[kind]()
  const scratch = openScratch('CREATE TABLE taken (room TEXT PRIMARY KEY, label TEXT) WITHOUT ROWID; BEGIN')
  const take = scratch.prepare(
    'INSERT INTO taken VALUES (?, ?) ON CONFLICT DO UPDATE SET label = label RETURNING label',
  )

  /** Two documents of the source, such as `a:b` and `a%3Ab`, must not be mixed into one. */
  function claim(room: string, label: string): string {
    const { label: first } = take.get(checkRoomName(room), label) as { label: string }
    if (first !== label) throw new Error(`it would be the same room as ${first}`)
    return room
  }

  async function* tasks(backends: Backends): AsyncGenerator<Task> {
    try {
      for await (const document of source(place, configuration.settings)) {
        const { label } = document
        yield {
          label,
          async run(say) {
            const room = claim(document.room(), label)
            const parts = await document.parts()
            const bytes = parts.reduce((sum, part) => sum + part.bytes, 0)
            const outcome = await withMemoryFor(backends, room, bytes, () =>
              importParts(backends, room, parts, { dryRun, say }),
            )
            if (dryRun || outcome === 'deleted') return outcome
            const addedMeta = await addMissingMeta(backends, room, document.meta ?? [])
            return addedMeta > 0 && ['unchanged', 'empty'].includes(outcome) ? 'merged' : outcome
          },
        }
      }
    } catch (cause) {
      // A URL may hold a password.
      const name = place === '' || place.includes('://') ? 'The source' : place
      throw cause instanceof Mistake ? cause : new Mistake(`${name} cannot be read`, { cause })
    }
  }

  async function work(backends: Backends): Promise<void> {
    const { total } = await runBatch(dryRun ? 'Dry run' : 'Import', tasks(backends))
    if (total === 0) throw new Mistake('Nothing was found to import. Check that this is the right source.')
  }
  await withBackends(configuration, work, { mayStartEmpty: true }).finally(() => scratch.close())
}

async function importParts(
  backends: Backends,
  room: string,
  parts: Part[],
  { dryRun, say }: { dryRun: boolean; say: (remark: string) => void },
): Promise<string> {
  const updates: Update[] = []
  for (const part of parts) {
    try {
      updates.push(part.read())
    } catch (error) {
      say(part.label ? `${part.label}: ${explain(error)}` : explain(error))
    }
  }
  let isWhole = updates.length === parts.length
  const update = merge(updates)
  // Created empty, it could no longer be given starting content.
  if (isEmpty(update)) return isWhole ? 'empty' : 'failed'

  function inspect(held: Update): void {
    const missing = findMissing(update, held)
    if (!missing) return
    if (!missing.isPartlyUsable) throw new Error(describeMissing(missing))
    // What waits is kept too, and shows once a client or another import brings the rest.
    say(describeMissing(missing))
    isWhole = false
  }

  try {
    const outcome = await mergeIn(backends, room, update, { dryRun, inspect })
    if (!isWhole) say(`the rest of it ${dryRun ? 'would be' : 'is'} imported`)
    return isWhole ? outcome : 'failed'
  } catch (error) {
    if (!hasCode(error, 'deleted')) throw error
    say('it was deleted here, and stays so')
    return 'deleted'
  }
}
