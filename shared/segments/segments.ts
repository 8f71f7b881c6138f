import { LRUCache } from 'lru-cache'
import { inGroups } from '../async/in-groups.ts'
import { inSlices } from '../async/slices.ts'
import { free } from '../bytes/free.ts'
import { YrelayError } from '../errors.ts'
import { encodeMarks } from '../history/encoding.ts'
import type { Marks } from '../history/marks.ts'
import { NO_METRICS, type Metrics } from '../metrics.ts'
import type { Store } from '../store/store.ts'
import { decodeIndex, deletedLength, encode, encodeIndex, merge, scanInSlices, sizeOf } from '../update/index.ts'
import type { Deletes, Update } from '../update/index.ts'
import { Blobs, unreadable, type BlobOptions } from './blobs.ts'
import { Credits, joinCredits } from './credits.ts'
import { extendErasure } from './erasures.ts'
import { markKey, newName, parseSegmentKey, prefixOfDocument, prefixOfGeneration, samplesKey } from './keys.ts'
import type { SegmentKey, SegmentKind } from './keys.ts'
import { readListing, type Listing } from './listing.ts'
import { isMarked, marksOf, type KeyedSegment, type Reserver } from './marks.ts'
import { encodeSamples, SAMPLED_WEIGHT, takeSamples } from './samples.ts'
import { decodeSegment, encodeSegment, type Segment } from './segment.ts'
import { untilListed } from './until-listed.ts'

/** Roughly what a span's object, or a cache entry, takes on the heap. */
const OBJECT_BYTES = 128
const REMEMBERED_DELETES_BYTES = 8 * 1024 * 1024

interface NewSegment {
  generation: number
  kind: SegmentKind
  update: Uint8Array
  /** The update's, if it has been scanned. */
  index?: Uint8Array
  weight?: number
  credits?: Credits
  /** For a document with history. A base's are empty. */
  marks?: Marks
  /** Its place among the others: the time in the log of its last edit. */
  order?: number
  /** Segments whose content it holds. They are deleted once it is stored. */
  replaces?: SegmentKey[]
}

export interface Stored {
  listing: Listing
  segments: KeyedSegment[]
  updates: Update[]
}

/** The stored part of documents. A key's content never changes, so what is cached is never out of date. */
export class Segments {
  readonly blobs: Blobs
  readonly #cache: LRUCache<string, Segment> | undefined
  readonly #deletes = new LRUCache<string, readonly Deletes[]>({
    maxSize: REMEMBERED_DELETES_BYTES,
    sizeCalculation: (deletes) => sizeOf({ spans: [], deletes }) + 2 * OBJECT_BYTES * (deletes.length + 1),
  })
  readonly #metrics: Metrics
  readonly #loading = new Map<string, Promise<Segment | undefined>>()

  constructor(store: Store, options: BlobOptions & { cacheBytes?: number; metrics?: Metrics } = {}) {
    const { cacheBytes = 0, metrics = NO_METRICS } = options
    this.blobs = new Blobs(store, options)
    this.#cache = cacheBytes > 0 ? new LRUCache({ maxSize: cacheBytes, sizeCalculation: memoryOf }) : undefined
    this.#metrics = metrics
    if (this.#cache) metrics.watch('cache_bytes', () => this.#cache?.calculatedSize ?? 0)
  }

  async list(room: string): Promise<Listing> {
    const listing = readListing(await this.blobs.list(prefixOfDocument('documents', room)))
    if (!listing.segments.some(({ kind }) => kind === 'start')) return listing

    const mark = markKey(room, listing.generation, 'created')
    const winner = await this.blobs.getMark(mark)
    // Only deleting the document removes that mark.
    if (winner === undefined) throw new YrelayError('unavailable', 'The document is being deleted')
    // A mark has no checksum. One that names nothing would make a stray of the content.
    if (parseSegmentKey(`/${winner}`)?.kind !== 'start') throw unreadable(new Error(mark))
    const losers = listing.segments.filter(({ kind, key }) => kind === 'start' && !key.endsWith(`/${winner}`))
    return {
      ...listing,
      segments: listing.segments.filter((segment) => !losers.includes(segment)),
      strays: [...listing.strays, ...losers.map(({ key }) => key)],
    }
  }

  /** Lists a document and deletes its strays. After a put, this makes sure that it has not landed in a deleted one. */
  async sweep(room: string): Promise<Listing> {
    const listing = await this.list(room)
    await this.blobs.delete(listing.strays)
    for (const key of listing.strays) this.#cache?.delete(key)
    return listing
  }

  /** Everything that is stored of a room. An earlier listing saves a request, unless it has been folded away. */
  load(room: string, earlier?: Listing): Promise<Stored> {
    return untilListed('a segment', async (attempt) => {
      const listing = attempt === 0 && earlier ? earlier : await this.list(room)
      const segments = await this.read(listing.segments)
      return segments && { listing, segments, updates: segments.map(({ update }) => update) }
    })
  }

  /** Oldest content first, as `merge` wants it. Gives nothing if one is gone, which means that another has replaced it. */
  read(keys: SegmentKey[]): Promise<KeyedSegment[] | undefined> {
    return readAll(keys, (key) => this.#readOne(key))
  }

  /** As `read`, but the bytes are shared with no cache and no other reader, so the caller may free them. */
  readOwn(keys: SegmentKey[]): Promise<KeyedSegment[] | undefined> {
    return readAll(keys, (key) => this.blobs.get(key, decodeSegment))
  }

  /** Returns its key. */
  async add(room: string, segment: NewSegment): Promise<string> {
    const { generation, kind, update, weight = update.length, credits = new Credits(), replaces = [] } = segment
    const name = `${newName(
      replaces.map(({ order }) => order),
      segment.order,
    )}-${weight}.${kind}`
    const key = prefixOfGeneration('documents', room, generation) + name
    const index = segment.index ?? encodeIndex(await scanInSlices(update))
    const marks = segment.marks && (await inSlices(encodeMarks(segment.marks)))
    const body = encodeSegment(update, credits.encode(marks), index)
    await this.blobs.put(key, body)
    free([body])
    const scanned = await inSlices(decodeIndex(index, update))
    if (kind !== 'base') {
      this.#rememberDeletes(key, scanned)
    } else if (weight > SAMPLED_WEIGHT) {
      // After the base, since samples without one are strays.
      await this.blobs.put(samplesKey(key), encodeSamples(await inSlices(takeSamples(scanned))))
    }
    await this.blobs.delete(replaces.map((input) => input.key))
    return key
  }

  /** Replaces segments with one that holds the same bytes. Gives the listing after it, or nothing if one was gone. */
  async join(room: string, listing: Listing, inputs: SegmentKey[], job?: Reserver): Promise<Listing | undefined> {
    const { generation, history } = listing
    const segments = await this.read(inputs)
    if (!segments) return undefined
    const update = merge(segments.map((segment) => segment.update))
    const weight = inputs.length === 1 ? inputs[0]!.weight : weightOf(update)
    const kind = inputs.length === 1 && inputs[0]!.kind === 'base' ? 'base' : 'delta'
    const orders = inputs.map(({ order }) => order)
    const move = { from: Math.min(...orders), to: Math.max(...orders) + 1 }
    if (kind !== 'base') await extendErasure(this.blobs, room, listing, move)
    await this.add(room, {
      generation,
      kind,
      update: encode(update),
      weight,
      credits: joinCredits(segments),
      marks: history || segments.some(isMarked) ? await marksOf(segments, [], job) : undefined,
      // Right behind its inputs, and so still before what was saved after them.
      order: 0,
      replaces: inputs,
    })
    const after = await this.sweep(room)
    // Again, for an erasure that came during the join.
    return kind !== 'base' && (await extendErasure(this.blobs, room, after, move)) ? this.list(room) : after
  }

  /** All that these segments delete. They are read one at a time, and only if this process does not remember. */
  async deletesIn(keys: SegmentKey[]): Promise<Deletes[]> {
    const all: (readonly Deletes[])[] = []
    for (const { key } of keys) {
      const known = this.#deletes.get(key)
      const segment = known ? undefined : await this.#readOne(key)
      all.push(known ?? (segment ? this.#rememberDeletes(key, segment.update) : []))
    }
    return all.flat()
  }

  /** As copies, which do not keep the segment in memory. */
  #rememberDeletes(key: string, { deletes }: Update): readonly Deletes[] {
    const copies = deletes.map(({ client, bytes, start, end }) => {
      return { client, bytes: new Uint8Array(bytes.subarray(start, end)), start: 0, end: end - start }
    })
    this.#deletes.set(key, copies)
    return copies
  }

  async #readOne(key: string): Promise<Segment | undefined> {
    const cached = this.#cache?.get(key)
    if (this.#cache) this.#metrics.count('cache_reads', { label: cached ? 'hit' : 'miss' })
    if (cached) return cached
    const loading = this.#loading.get(key) ?? this.#loadOne(key).finally(() => this.#loading.delete(key))
    this.#loading.set(key, loading)
    return loading
  }

  async #loadOne(key: string): Promise<Segment | undefined> {
    const segment = await this.blobs.get(key, decodeSegment)
    if (segment) this.#cache?.set(key, segment)
    return segment
  }
}

/** Deleting a megabyte takes a few bytes, but makes a fold as worthwhile as writing one does. */
export function weightOf(update: Update): number {
  return Math.min(sizeOf(update) + deletedLength(update), 2 ** 40)
}

async function readAll(
  keys: SegmentKey[],
  read: (key: string) => Promise<Segment | undefined>,
): Promise<KeyedSegment[] | undefined> {
  const segments = await inGroups(keys.toSorted(byAge), async (key) => {
    const segment = await read(key.key)
    return segment && { ...segment, ...key }
  })
  return segments.every((segment) => segment !== undefined) ? segments : undefined
}

/** A base is named when its fold ends, which can be after deltas that it lacks. */
function byAge(a: SegmentKey, b: SegmentKey): number {
  return Number(a.kind === 'delta') - Number(b.kind === 'delta') || a.order - b.order
}

function memoryOf({ update, credits }: Segment): number {
  return sizeOf(update) + credits.length + OBJECT_BYTES * (update.spans.length + update.deletes.length + 4)
}
