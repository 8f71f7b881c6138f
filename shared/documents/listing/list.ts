import { inGroups } from '../../async/in-groups.ts'
import type { Backends } from '../../backends.ts'
import { withLog, YrelayError } from '../../errors.ts'
import { byBytes, nameProblem } from '../../names.ts'
import { parseKey, prefixOfDocument, prefixOfNames } from '../../segments/keys.ts'
import { readListing } from '../../segments/listing.ts'
import { sizeBounds } from '../../segments/size.ts'
import { detailsOf, INCLUDES, type Details, type Include } from './details.ts'

export const DEFAULT_PAGE = 100
export const LONGEST_PAGE = 1000
const KEYS_PER_DOCUMENT = 4

export interface ListQuery {
  prefix?: string
  /** From the page before. */
  cursor?: string | null
  limit?: number
  /** `stats` adds `bytes` and `updatedAt` to each name, and `state-vector` adds `stateVector`. */
  include?: readonly Include[]
}

export interface DocumentPage {
  docs: ({ name: string } & Details)[]
  /** Null on the last page. */
  cursor: string | null
}

/** Which documents someone may list. */
export interface Scope {
  /** All of them start with one of these. */
  prefixes: string[]
  includes(room: string): Promise<boolean>
}

export const EVERYTHING: Scope = { prefixes: [''], includes: () => Promise.resolve(true) }

/** In the order of their names' bytes. The cursor is the last name, so it shows nothing that the page does not. */
export async function listDocuments(backends: Backends, query: ListQuery, scope = EVERYTHING): Promise<DocumentPage> {
  const { include = [] } = query
  if (!Array.isArray(include) || include.some((part: Include) => !INCLUDES.includes(part)))
    throw new YrelayError('invalid-request', `A listing can include only ${INCLUDES.join(' and ')}`)
  const page = await pageOfNames(query, scope, (...from) => liveNames(backends, ...from))
  if (include.length === 0) return page
  const docs = await inGroups(page.docs, async ({ name }) => {
    const details = await detailsOf(backends, name, include)
    return details ? [{ name, ...details }] : []
  })
  return { ...page, docs: docs.flat() }
}

/** Gives the names that start with `prefix` and come after `after`, in order. */
export type NameSource<Named> = (prefix: string, after: string, pageSize?: number) => AsyncIterable<Named>

export function checkLimit(limit: number): void {
  if (!Number.isInteger(limit) || limit < 1 || limit > LONGEST_PAGE) {
    throw new YrelayError('invalid-request', `The limit must be from 1 to ${LONGEST_PAGE}`)
  }
}

export async function pageOfNames(
  { prefix = '', cursor, limit = DEFAULT_PAGE }: ListQuery,
  scope: Scope,
  source: NameSource<{ name: string }>,
): Promise<DocumentPage> {
  checkLimit(limit)
  const docs: { name: string }[] = []
  const names = namesInScope(prefix, cursor ? readCursor(cursor) : '', scope, (start, after) =>
    source(start, after, limit + 1),
  )
  for await (const { name } of names) {
    if (docs.length === limit) return { docs, cursor: Buffer.from(docs.at(-1)!.name).toString('base64url') }
    docs.push({ name })
  }
  return { docs, cursor: null }
}

export async function* namesInScope<Named extends { name: string }>(
  prefix: string,
  after: string,
  scope: Scope,
  source: NameSource<Named>,
): AsyncGenerator<Named> {
  // Not a prefix of any name, and perhaps too long for a key.
  if (nameProblem(prefix || 'a') && !/^\.\.?$/.test(prefix)) return
  const prefixes = scope.prefixes.flatMap((own) =>
    own.startsWith(prefix) ? own : prefix.startsWith(own) ? prefix : [],
  )
  for (const start of prefixes.sort(byBytes)) {
    for await (const named of source(start, after)) {
      after = named.name
      if (await scope.includes(named.name)) yield named
    }
  }
}

/** As `allNames`, without those that are deleted. */
export async function* liveNames(...query: Parameters<typeof allNames>): ReturnType<typeof allNames> {
  for await (const named of allNames(...query)) if (!named.isDeleted) yield named
}

/** Every name that the log or the store knows, once, in order, in constant memory. */
export async function* allNames(
  backends: Backends,
  prefix = '',
  after = '',
  pageSize = LONGEST_PAGE,
): AsyncGenerator<{ name: string; isDeleted: boolean; bytes: number }> {
  for (let from: string | undefined = after; from !== undefined;) {
    // The log first, since a room leaves it only after it is in the store.
    const logged: string[] = await withLog(backends.log.rooms({ prefix, after: from, limit: pageSize }))
    const { stored, more } = await storedPage(
      backends,
      prefix,
      from,
      Math.min(pageSize * KEYS_PER_DOCUMENT, LONGEST_PAGE),
    )
    // Beyond the end of either page, the other's names may have some missing between them.
    const ends: string[] = [
      ...(logged.length === pageSize ? logged.slice(-1) : []),
      ...(more ? [...stored.keys()].slice(-1) : []),
    ]
    const end: string | undefined = ends.sort(byBytes)[0]
    for (const name of [...new Set([...logged, ...stored.keys()])].sort(byBytes)) {
      if (end !== undefined && byBytes(name, end) > 0) break
      const { isDeleted, isCreated, segments } = readListing(stored.get(name) ?? [])
      if (isDeleted || isCreated || segments.length > 0 || logged.includes(name))
        yield { name, isDeleted, bytes: sizeBounds(segments).atMost }
    }
    from = end
  }
}

async function storedPage(
  { segments: { blobs } }: Backends,
  prefix: string,
  after: string,
  limit: number,
): Promise<{ stored: Map<string, string[]>; more: boolean }> {
  const stored = new Map<string, string[]>()
  // A tilde sorts after every generation.
  let last = after ? `${prefixOfDocument('documents', after)}~` : undefined
  for (;;) {
    const { keys, more } = await blobs.listPage(prefixOfNames('documents', prefix), { after: last, limit })
    for (const key of keys) {
      const room = parseKey(key)?.room
      if (room !== undefined) stored.set(room, [...(stored.get(room) ?? []), key])
    }
    if (!more) return { stored, more }
    if (stored.size > 1) {
      // Its keys may go on in the next page.
      stored.delete([...stored.keys()].at(-1)!)
      return { stored, more }
    }
    last = keys.at(-1)
  }
}

function readCursor(cursor: string): string {
  const name = Buffer.from(cursor, 'base64url').toString()
  if (nameProblem(name) || Buffer.from(name).toString('base64url') !== cursor) {
    throw new YrelayError('invalid-request', 'The cursor is not one that a listing gave')
  }
  return name
}
