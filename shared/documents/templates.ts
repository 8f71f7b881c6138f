import type { Backends } from '../backends.ts'
import { MAX_BODY_BYTES } from '../content/limits.ts'
import type { Caller } from '../work/pool.ts'

/** Logs and gives a sentence for each root of a new document's JSON that looks as if it was meant for an editor. */
export async function warnOfTemplates({ work, logger }: Backends, caller: Caller, json: Uint8Array): Promise<string[]> {
  // The content route would not take more, and most JSON need not be parsed a second time.
  if (json.length > MAX_BODY_BYTES) return []
  const bytes = Buffer.from(json.buffer, json.byteOffset, json.length)
  if (!bytes.includes('"type"') && !bytes.includes('"ops"')) return []

  const templates = await work.run({ ...caller, inputBytes: json.length }, (job) => job.run('findTemplates', json))
  return templates.map(({ root, editor }) => {
    // Half of a surrogate pair has no escape, and is stored as U+FFFD.
    const name = encodeURIComponent(Buffer.from(root).toString())
    const route = `/api/v1/docs/${encodeURIComponent(caller.room)}/content/${name}?editor=${editor}`
    const warning = `This looks like the JSON of ${editor}, but is stored as plain maps and arrays, which that editor cannot open. To write or repair the root, send the editor's JSON to PUT ${route}`
    logger.warn({ room: caller.room, root }, warning)
    return warning
  })
}
