import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import { Mistake } from '../mistake.ts'
import { parseJson } from '../text.ts'
import { Entry, fileFor, INDEX, MANIFEST, Manifest, VERSION } from './format.ts'

const NEWLINE = 0x0a

export class BackupReader {
  readonly #folder: string
  /** Why it may not hold every document, if so. */
  readonly flaw: string | undefined

  private constructor(folder: string, flaw: string | undefined) {
    this.#folder = folder
    this.flaw = flaw
  }

  static async open(folder: string): Promise<BackupReader> {
    try {
      const json = parseJson(await readFile(join(folder, MANIFEST), 'utf8'))
      const { version } = parse(Manifest.pick({ format: true, version: true }), json)
      if (version > VERSION) throw new Error(`its format, version ${version}, needs a newer yrelay`)
      const { complete, indexSha256 } = parse(Manifest, json)
      const hash = createHash('sha256')
      for await (const chunk of createReadStream(join(folder, INDEX))) hash.update(chunk as Buffer)
      const damage = hash.digest('hex') === indexSha256 ? undefined : `${INDEX} was cut short or changed`
      return new BackupReader(folder, complete ? damage : 'it was interrupted, or some documents could not be read')
    } catch (cause) {
      throw new Mistake(`${folder} cannot be read as a backup`, { cause })
    }
  }

  /** Not with readline, which reads ahead without bound and may end a line at U+2028. */
  async *lines(): AsyncGenerator<string> {
    let pending: Buffer[] = []
    for await (let chunk of createReadStream(join(this.#folder, INDEX)) as AsyncIterable<Buffer>) {
      for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE)) {
        yield Buffer.concat([...pending, chunk.subarray(0, end)]).toString()
        pending = []
        chunk = chunk.subarray(end + 1)
      }
      if (chunk.length > 0) pending.push(chunk)
    }
    if (pending.length > 0) yield Buffer.concat(pending).toString()
  }

  /** In bytes. A file that is missing is reported when it is read. */
  async largestFileOf(entry: Entry): Promise<number> {
    const files = entry.deleted
      ? []
      : [entry, ...entry.versions, entry.history ?? []].flat().flatMap(({ file }) => file ?? [])
    const found = await Promise.allSettled(files.map((file) => stat(join(this.#folder, file))))
    return found.reduce((most, file) => Math.max(most, file.status === 'fulfilled' ? file.value.size : 0), 0)
  }

  async update(file: string): Promise<Uint8Array> {
    const update = await readFile(join(this.#folder, file))
    if (fileFor(update) !== file) throw new Error(`${file} is damaged: its checksum does not match`)
    return update
  }
}

export function parseEntry(line: string): Entry {
  return parse(Entry, parseJson(line))
}

function parse<T>(schema: z.ZodType<T>, value: unknown): T {
  const { data, error } = schema.safeParse(value)
  if (error) throw new Error(error.issues.map(({ path, message }) => [...path, message].join(': ')).join('; '))
  return data
}
