import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { YrelayError } from '../errors.ts'
import { INSERTED, type Marks } from '../history/marks.ts'
import type { Update } from '../update/index.ts'

const MARKS_VERSION = 1

/** Who wrote a part of a document. Times are in milliseconds, and decide when parts are joined. */
export class Credits {
  /** For each Yjs client, the user who first wrote under it. */
  readonly authors = new Map<number, { user: string; time: number }>()
  /** For each user, their last edit. */
  readonly editors = new Map<string, number>()

  /** An edit without a user is nobody's. */
  addEdit(user: string, time: number, { spans }: Update): this {
    if (user === '') return this
    this.#addEditor(user, time)
    for (const { client } of spans) this.#addAuthor(client, user, time)
    return this
  }

  /** For edits that are written again. */
  addMarks({ count, kinds, clients, times, authors, authorIndexes }: Marks): void {
    for (let row = 0; row < count; row++) {
      const { user } = authors[authorIndexes[row]!]!
      if (user === '') continue
      this.#addEditor(user, times[row]!)
      if (kinds[row] === INSERTED) this.#addAuthor(clients[row]!, user, times[row]!)
    }
  }

  addEncoded(bytes: Uint8Array): this {
    const reader = new ByteReader(bytes, 'credits')
    const users = Array.from({ length: reader.count() }, () => {
      const user = reader.string()
      this.#addEditor(user, reader.uint())
      return user
    })
    for (let left = reader.count(); left > 0; left--) {
      this.#addAuthor(reader.uint(), users[reader.uint()] ?? reader.fail('an author is no editor'), reader.uint())
    }
    readMarks(reader)
    return this
  }

  /** The first release refuses credits that go on with `marks`, so it can neither join nor fold them away. */
  encode(marks?: Uint8Array): Uint8Array {
    const writer = new ByteWriter().uint(this.editors.size)
    for (const [user, time] of this.editors) writer.string(user).uint(time)
    const indexes = new Map(Array.from(this.editors.keys(), (user, index) => [user, index]))
    writer.uint(this.authors.size)
    for (const [client, { user, time }] of this.authors) writer.uint(client).uint(indexes.get(user)!).uint(time)
    if (marks) writer.uint(MARKS_VERSION).buffer([marks])
    return writer.toBytes()
  }

  #addEditor(user: string, time: number): void {
    this.editors.set(user, Math.max(time, this.editors.get(user) ?? 0))
  }

  #addAuthor(client: number, user: string, time: number): void {
    if (time < (this.authors.get(client)?.time ?? Infinity)) this.authors.set(client, { user, time })
  }
}

export function joinCredits(parts: readonly { credits: Uint8Array }[]): Credits {
  return parts.reduce((all, { credits }) => all.addEncoded(credits), new Credits())
}

/** The encoded marks behind a segment's credits, if it was written with history. */
export function marksIn(credits: Uint8Array): Uint8Array | undefined {
  const reader = new ByteReader(credits, 'credits')
  for (let users = reader.count(); users > 0; users--) {
    reader.buffer()
    reader.uint()
  }
  for (let numbers = 3 * reader.count(); numbers > 0; numbers--) reader.uint()
  return readMarks(reader)
}

function readMarks(reader: ByteReader): Uint8Array | undefined {
  if (reader.remaining === 0) return undefined
  const version = reader.uint()
  if (version !== MARKS_VERSION)
    throw new YrelayError('unreadable-data', `This document's history, version ${version}, needs a newer yrelay`)
  const marks = reader.buffer()
  reader.expectEnd()
  return marks
}
