import { createReadStream } from 'node:fs'
import { z } from 'zod'
import { localPath } from '../../arguments.ts'
import { Mistake } from '../../mistake.ts'
import { decodeStream, parseJson } from '../../text.ts'
import { jsonObjects, type Piece } from '../json-objects.ts'
import type { Records } from './records.ts'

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

/** The updates in what mongoexport wrote. */
export async function* readExport(file: string): Records {
  let [good, strange] = [0, 0]
  const input = file === '-' ? process.stdin : createReadStream(localPath(file))
  for await (const piece of jsonObjects(decodeStream(input))) {
    const record = parse(piece)
    if (record instanceof Error) {
      if (good === 0 && ++strange > MOST_STRANGE_RECORDS)
        throw new Mistake(`${file} is not a JSON export of y-mongodb-provider's collection.`)
      yield { label: `line ${piece.line}`, problem: record }
    } else {
      good++
      if (record) yield record
    }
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
