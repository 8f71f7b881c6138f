import { createReadStream } from 'node:fs'
import { z } from 'zod'
import { decodeOnce } from '../../shared/names.ts'
import { localPath } from '../arguments.ts'
import { Mistake } from '../mistake.ts'
import { decodeStream, parseJson } from '../text.ts'
import { jsonObjects, type Piece } from './json-objects.ts'
import { openScratch } from './scratch.ts'
import { unreadable, type Part, type SourceDocument } from './source.ts'
import { readUpdate } from './updates.ts'

/** Past this many with no good record among them, it is some other kind of file. */
const MOST_STRANGE_RECORDS = 20

// Extended JSON: relaxed, canonical, and as mongoexport wrote it before 4.2.
const Digits = z
  .string()
  .regex(/^\d+(\.0)?$/)
  .transform(Number)
const Count = z.union([
  z.int(),
  z
    .record(z.string().regex(/^\$number(Int|Long|Double)$/), Digits)
    .transform((number) => Object.values(number)[0])
    .pipe(z.int()),
])
const Binary = z
  .object({ $binary: z.union([z.string(), z.object({ base64: z.string() }).transform(({ base64 }) => base64)]) })
  .transform(({ $binary }) => $binary)
  .refine((text) => !/[^\w+/=-]/.test(text), 'it is not base64')
  .transform((text) => Buffer.from(text, 'base64'))
const UpdateRecord = z.object({
  version: z.literal('v1'),
  action: z.literal('update'),
  docName: z.string(),
  clock: Count,
  part: Count.nullish(),
  value: Binary,
})
/** State vectors and the provider's metadata. */
const OtherRecord = z.union([z.object({ version: z.literal('v1_sv') }), z.object({ metaKey: z.string() })])

interface Row {
  clock: number
  /** 0 unless the update is split. */
  part: number
  value: Uint8Array | null
}

/** A document's records may lie anywhere in the export, so they are first sorted on disk. */
export async function* source(file: string): AsyncGenerator<SourceDocument> {
  const scratch = openScratch(
    'CREATE TABLE records (name TEXT, clock INTEGER, part INTEGER, value BLOB); CREATE INDEX by_name ON records (name, clock, part); BEGIN',
  )
  try {
    const insert = scratch.prepare('INSERT INTO records VALUES (?, ?, ?, ?)')
    let [good, strange] = [0, 0]
    for await (const piece of jsonObjects(
      decodeStream(file === '-' ? process.stdin : createReadStream(localPath(file))),
    )) {
      const record = parse(piece)
      if (record instanceof Error) {
        if (good === 0 && ++strange > MOST_STRANGE_RECORDS)
          throw new Mistake(`${file} is not a JSON export of y-mongodb-provider's collection.`)
        yield unreadable(`line ${piece.line}`, record)
      } else {
        good++
        if (record) insert.run(record.docName, record.clock, record.part ?? 0, record.value)
      }
    }

    const names = scratch.prepare('SELECT DISTINCT name FROM records ORDER BY name')
    const rowsOf = scratch.prepare('SELECT clock, part, value FROM records WHERE name = ? ORDER BY clock, part')
    for (const { name } of names.iterate() as Iterable<{ name: string }>) {
      const parts = partsOf(rowsOf.all(name) as Row[])
      // y-websocket's server names a document by the path of its URL, still encoded.
      yield {
        label: name,
        room: () => decodeOnce(Buffer.from(name).toString('latin1')),
        parts: () => Promise.resolve(parts),
      }
    }
  } finally {
    scratch.close()
  }
}

function parse(piece: Piece): z.infer<typeof UpdateRecord> | Error | undefined {
  if ('problem' in piece) return new Error(piece.problem)
  let record: unknown
  try {
    record = parseJson(piece.text)
  } catch (cause) {
    return new Error('it is not JSON', { cause })
  }
  const { data, error } = UpdateRecord.safeParse(record)
  if (data || OtherRecord.safeParse(record).success) return data
  const { docName } = record as { docName?: unknown }
  const problems = error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; ')
  return new Error(`${typeof docName === 'string' ? `a record of ${docName}` : 'it'} is not an update (${problems})`)
}

function partsOf(rows: Row[]): Part[] {
  const updates: Row[][] = []
  for (const row of rows) {
    const last = updates.at(-1)
    if (last?.[0]?.clock === row.clock && last[0].part > 0) last.push(row)
    else updates.push([row])
  }
  return updates.map((pieces) => ({
    label: `clock ${pieces[0]!.clock}`,
    bytes: pieces.reduce((sum, { value }) => sum + (value?.length ?? 0), 0),
    read: () => readUpdate(joined(pieces)),
  }))
}

function joined(pieces: Row[]): Uint8Array {
  const gap = pieces.findIndex(({ part }, index) => part > 0 && part !== index + 1)
  if (gap >= 0) throw new Error(pieces[gap]!.part > gap ? `part ${gap + 1} is missing` : `part ${gap} is there twice`)
  return Buffer.concat(pieces.flatMap(({ value }) => value ?? []))
}
