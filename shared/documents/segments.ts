import { LRUCache } from 'lru-cache'
import { YrelayError } from '../errors.ts'
import type { LogEntry } from '../log/log.ts'
import { NO_METRICS, type Metrics } from '../metrics.ts'
import { listAll, type Store } from '../store/store.ts'
import { sizeOf, type Update } from '../update/index.ts'
import { newSegmentKey, parseSegmentKey, segmentPrefix, setAsideKey } from './keys.ts'
import type { SegmentKey, SegmentKind } from './keys.ts'
import { decodeSegment, encodeSegment } from './segment.ts'

/** Roughly what a span's object, or a cache entry, takes on the heap. */
const OBJECT_BYTES = 128
const PARALLEL_REQUESTS = 16
const MOST_LISTINGS = 8

interface NewSegment {
  update: Uint8Array
  kind: SegmentKind
  weight: number
  /** Segments whose content it holds. They are deleted once it is stored. */
  replaces?: SegmentKey[]
}

export interface Stored {
  listing: SegmentKey[]
  updates: Update[]
}

/** The stored part of documents. A key's content never changes, so what is cached is never out of date. */
export class Segments {
  readonly #store: Store
  readonly #cache: LRUCache<string, Update> | undefined
  readonly #metrics: Metrics

  constructor(store: Store, { cacheBytes = 0, metrics = NO_METRICS } = {}) {
    this.#metrics = metrics
    metrics.watch('cache_bytes', () => this.#cache?.calculatedSize ?? 0)
    this.#store = store
    this.#cache = cacheBytes > 0 ? new LRUCache({ maxSize: cacheBytes, sizeCalculation: memoryOf }) : undefined
  }

  async list(room: string): Promise<SegmentKey[]> {
    const keys = await this.#request((store) => listAll(store, segmentPrefix(room)))
    return keys.flatMap((key) => parseSegmentKey(key) ?? [])
  }

  /** Everything that is stored of a room. An earlier listing saves a request, unless it has been folded away. */
  async load(room: string, earlier?: SegmentKey[]): Promise<Stored> {
    for (let attempt = 0; attempt < MOST_LISTINGS; attempt++) {
      const listing = attempt === 0 && earlier ? earlier : await this.list(room)
      const updates = await this.read(listing)
      if (updates) return { listing, updates }
    }
    throw new YrelayError('unavailable', 'The store lists a segment that it does not have')
  }

  /** Gives nothing if one of them is gone, which means that another segment has replaced it. */
  async read(segments: SegmentKey[]): Promise<Update[] | undefined> {
    const updates = await inGroups(segments, ({ key }) => this.#readOne(key))
    return updates.every((update) => update !== undefined) ? updates : undefined
  }

  async add(room: string, { update, kind, weight, replaces = [] }: NewSegment): Promise<void> {
    const segment = await encodeSegment(update)
    // The key is new, so if it exists, that is this very put, repeated after a lost answer.
    await this.#request((store) => store.put(newSegmentKey(room, kind, weight, replaces), segment))
    await inGroups(replaces, ({ key }) => this.#request((store) => store.delete(key)))
  }

  /** Keeps a log entry that cannot be used, for an operator to look at. Returns its key. */
  async setAside(room: string, { position, payload }: LogEntry): Promise<string> {
    const key = setAsideKey(room, position)
    await this.#request((store) => store.put(key, payload))
    return key
  }

  async #readOne(key: string): Promise<Update | undefined> {
    const cached = this.#cache?.get(key)
    this.#metrics.count('cache_reads', { label: cached ? 'hit' : 'miss' })
    if (cached) return cached
    const segment = await this.#request((store) => store.get(key))
    if (!segment) return undefined
    try {
      const update = await decodeSegment(segment)
      this.#cache?.set(key, update)
      return update
    } catch (error) {
      const cause = new Error(key, { cause: error })
      throw new YrelayError('unreadable-data', 'A stored segment of this document cannot be read', { cause })
    }
  }

  async #request<T>(send: (store: Store) => Promise<T>): Promise<T> {
    try {
      return await send(this.#store)
    } catch (cause) {
      throw new YrelayError('unavailable', 'The store is unavailable', { cause })
    }
  }
}

function memoryOf(update: Update): number {
  return sizeOf(update) + OBJECT_BYTES * (update.spans.length + update.deletes.length + 4)
}

async function inGroups<Item, Result>(items: Item[], work: (item: Item) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = []
  for (let start = 0; start < items.length; start += PARALLEL_REQUESTS) {
    results.push(...(await Promise.all(items.slice(start, start + PARALLEL_REQUESTS).map(work))))
  }
  return results
}
