import type { Backends } from '../../shared/backends.ts'
import { everyName } from '../../shared/documents/listing/every-name.ts'
import { reencryptDocument } from '../../shared/documents/reencrypt.ts'
import { withBackends } from '../backends.ts'
import { runBatch, type Task } from '../batch/batch.ts'
import { withMemoryForStored } from '../batch/memory.ts'
import { Mistake } from '../mistake.ts'
import type { Configuration } from '../settings/read.ts'

export async function reencrypt(configuration: Configuration): Promise<void> {
  if (!configuration.settings.STORAGE_KEYS)
    throw new Mistake('Encrypting needs STORAGE_KEYS. `yrelay keygen --storage` makes a key.')
  await withBackends(configuration, async (backends) => {
    await runBatch('Re-encryption', tasks(backends))
  })
}

async function* tasks(backends: Backends): AsyncGenerator<Task> {
  for await (const room of everyName(backends))
    yield {
      label: room,
      run: async () =>
        (await withMemoryForStored(backends, room, () => reencryptDocument(backends, room)))
          ? 'rewritten'
          : 'unchanged',
    }
}
