import { inGroups } from '../../async/in-groups.ts'
import type { Backends } from '../../backends.ts'
import { parseKey, type Area } from '../../segments/keys.ts'
import { readListing, type Listing } from '../../segments/listing.ts'
import { allNames, LONGEST_PAGE } from './list.ts'

/** Each name under which anything is kept, once. Metadata and set-aside entries can be there without a document. */
export async function* everyName(backends: Backends): AsyncGenerator<string> {
  const withoutContent = new Set<string>()
  for (const area of ['meta', 'set-aside'] as const) {
    for await (const rooms of roomsIn(backends, area)) {
      await inGroups(rooms, async (room) => {
        if ((await backends.segments.list(room)).keys.length === 0) withoutContent.add(room)
      })
    }
  }
  yield* withoutContent
  for await (const { name } of allNames(backends)) if (!withoutContent.has(name)) yield name
}

/** A page at a time. A room whose keys go on in the next page comes again. */
export async function* roomsIn({ segments: { blobs } }: Backends, area: Area): AsyncGenerator<string[]> {
  for (let after: string | undefined, more = true; more;) {
    const page = await blobs.listPage(`${area}/`, { after, limit: LONGEST_PAGE })
    yield [...new Set(page.keys.flatMap((key) => parseKey(key)?.room ?? []))]
    after = page.keys.at(-1)
    more = page.more
  }
}

/** What the keys of each stored document say, at one request for many documents. */
export async function* everyListing({
  segments: { blobs },
}: Backends): AsyncGenerator<{ room: string; listing: Listing }> {
  let room: string | undefined
  const keys: string[] = []
  for (let after: string | undefined, more = true; more;) {
    const page = await blobs.listPage('documents/', { after, limit: LONGEST_PAGE })
    for (const key of page.keys) {
      const owner = parseKey(key)?.room ?? room
      if (room !== undefined && owner !== room) yield { room, listing: readListing(keys.splice(0)) }
      room = owner
      keys.push(key)
    }
    after = page.keys.at(-1)
    more = page.more
  }
  if (room !== undefined) yield { room, listing: readListing(keys) }
}
