import { isStepDone, type Steps } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { authorWith, flagsOf, INSERTED, MarkList, type Copy, type Marks } from './marks.ts'

// The layout is described in docs/formats.md. Like values stand together, and as differences, so that they compress.

/** How a mark's clock is given, from the end of the last insert or the start of the last delete of its client. */
const Step = { afterInsert: 0, beforeInsert: 1, afterDelete: 2, beforeDelete: 3 } as const

export function* encodeMarks(marks: Marks): Steps<Uint8Array> {
  const { count, kinds, clients, clocks, lengths, times, authorIndexes } = marks
  const [heads, pauses, distances, sizes] = [new ByteWriter(), new ByteWriter(), new ByteWriter(), new ByteWriter()]
  // Only those that a mark names, so that nothing is left of someone whose marks are gone.
  const [authors, cursors] = [new Map<number, number>(), new Map<number, { index: number; at: number[] }>()]
  for (let row = 0; row < count; row++) {
    const [kind, client, clock, author] = [kinds[row]!, clients[row]!, clocks[row]!, authorIndexes[row]!]
    if (!authors.has(author)) authors.set(author, authors.size)
    if (!cursors.has(client)) cursors.set(client, { index: cursors.size, at: [0, 0] })
    const { index, at } = cursors.get(client)!
    const from = Math.abs(clock - at[1]!) < Math.abs(clock - at[0]!) ? 1 : 0
    const step = (from ? Step.afterDelete : Step.afterInsert) + Number(clock < at[from]!)
    const isNewWriter = row === 0 || author !== authorIndexes[row - 1] || client !== clients[row - 1]
    heads.byte(kind | (step << 1) | (Number(isNewWriter) << 3))
    if (isNewWriter) heads.uint(authors.get(author)!).uint(index)
    pauses.uint(times[row]! - (times[row - 1] ?? 0))
    distances.uint(Math.abs(clock - at[from]!))
    sizes.uint(lengths[row]!)
    at[kind] = kind === INSERTED ? clock + lengths[row]! : clock
    if (isStepDone()) yield
  }

  const writer = new ByteWriter().uint(count).uint(authors.size)
  for (const index of authors.keys()) writer.string(marks.authors[index]!.user).byte(flagsOf(marks.authors[index]!))
  writer.uint(cursors.size)
  for (const client of cursors.keys()) writer.uint(client)
  for (const column of [heads, pauses, distances, sizes]) writer.buffer(column.toChunks())
  return writeCopies(writer, marks.copies).toBytes()
}

export function* decodeMarks(bytes: Uint8Array): Steps<Marks> {
  const reader = new ByteReader(bytes, 'history')
  const count = reader.count()
  const authors = Array.from({ length: reader.count() }, () => authorWith(reader.string(), reader.byte()))
  const cursors = Array.from({ length: reader.count() }, () => ({ client: reader.uint(), at: [0, 0] }))
  const column = (): ByteReader => new ByteReader(reader.buffer(), 'history')
  const [heads, pauses, distances, sizes] = [column(), column(), column(), column()]
  const copies = readCopies(reader)
  reader.expectEnd()

  const list = new MarkList(count)
  let cursor: (typeof cursors)[number] | undefined
  for (let time = 0, author = 0; list.count < count;) {
    const head = heads.byte()
    if (head & 8) {
      author = heads.uint()
      cursor = cursors[heads.uint()]
    }
    if (!cursor || author >= authors.length) return reader.fail('a mark has no author or no client')
    const kind = head & 1
    const clock = cursor.at[(head >> 2) & 1]! + (head & 2 ? -distances.uint() : distances.uint())
    const length = sizes.uint()
    list.add(kind, cursor.client, clock, length, (time += pauses.uint()), author)
    cursor.at[kind] = kind === INSERTED ? clock + length : clock
    if (isStepDone()) yield
  }
  return { ...list.toMarks(), authors, copies }
}

/** Without decoding them. */
export function countMarks(bytes: Uint8Array): number {
  return new ByteReader(bytes, 'history').uint()
}

export function writeCopies(writer: ByteWriter, copies: readonly Copy[]): ByteWriter {
  writer.uint(copies.length)
  for (const { client, clock, length, fromClient, fromClock } of copies)
    writer.uint(client).uint(clock).uint(length).uint(fromClient).uint(fromClock)
  return writer
}

export function readCopies(reader: ByteReader): Copy[] {
  return Array.from({ length: reader.count() }, () => ({
    client: reader.uint(),
    clock: reader.uint(),
    length: reader.uint(),
    fromClient: reader.uint(),
    fromClock: reader.uint(),
  }))
}
