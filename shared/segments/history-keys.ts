import { newName, orderOf, prefixOfGeneration } from './keys.ts'

// The layout is described in docs/formats.md. These keys sort after the segments. A chunk is put before the base that
// comes out of the same fold, so a listing that has the base has the chunk.

const CHUNK = /\/history\/\d{14}-[0-9a-f]{16}-(\d+)-(\d+)-(\d+)\.chunk$/
const BEGUN = /\/history\/\d{14}\.begun$/
const ERASED = /\/history\/\d{14}-(\d+)\.erased$/

export interface ChunkKey {
  key: string
  order: number
  /** The times of its first mark and its last. */
  from: number
  to: number
  bytes: number
}

export interface Erasure {
  key: string
  /** Segments up to this order may hold what was erased. */
  order: number
  upTo: number
}

/** What a document's keys say of its history. */
export interface HistoryKeys {
  keys: string[]
  /** Its first moment, before any erasure. The first save may not have stored this yet. */
  begun: number | undefined
  erasures: Erasure[]
  /** Oldest first. */
  chunks: ChunkKey[]
}

/** Gives nothing for a document without history. */
export function readHistoryKeys(keysOfGeneration: string[]): HistoryKeys | undefined {
  const keys = keysOfGeneration.filter((key) => CHUNK.test(key) || BEGUN.test(key) || ERASED.test(key))
  if (keys.length === 0) return undefined
  const matching = (pattern: RegExp): [string, ...number[]][] =>
    keys.filter((key) => pattern.test(key)).map((key) => [key, ...pattern.exec(key)!.slice(1).map(Number)])
  return {
    keys,
    begun: matching(BEGUN).map(([key]) => orderOf(key))[0],
    erasures: matching(ERASED).map(([key, upTo]) => ({ key, order: orderOf(key), upTo: upTo! })),
    chunks: matching(CHUNK)
      .map(([key, from, to, bytes]) => ({ key, order: orderOf(key), from: from!, to: to!, bytes: bytes! }))
      .sort((a, b) => a.to - b.to),
  }
}

/** Nothing at or before this time is kept. */
export function storedStart({ begun = 0, erasures }: HistoryKeys): number {
  return Math.max(begun, ...erasures.map(({ upTo }) => upTo))
}

export function begunKey(room: string, generation: number, start: number): string {
  return `${folderOf(room, generation)}${padded(start)}.begun`
}

export function erasedKey(room: string, generation: number, { order, upTo }: Omit<Erasure, 'key'>): string {
  return `${folderOf(room, generation)}${padded(order)}-${upTo}.erased`
}

export function chunkKey(
  room: string,
  generation: number,
  { from, to, bytes }: Pick<ChunkKey, 'from' | 'to' | 'bytes'>,
  replaces: readonly ChunkKey[],
): string {
  return `${folderOf(room, generation)}${newName(replaces.map(({ order }) => order))}-${from}-${to}-${bytes}.chunk`
}

function folderOf(room: string, generation: number): string {
  return `${prefixOfGeneration('documents', room, generation)}history/`
}

function padded(time: number): string {
  return String(time).padStart(14, '0')
}
