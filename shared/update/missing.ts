import { ByteReader } from '../bytes/reader.ts'
import { forEachDelete } from './deletes.ts'
import { YJS_13_CLIENTS, type Id } from './id.ts'
import { HAS_ORIGIN, HAS_RIGHT_ORIGIN, Kind, skipStruct } from './struct.ts'
import { firstIndex, type Span, type Update } from './update.ts'

export interface Missing extends Id {
  /** Whether some of what the update adds can be applied all the same. */
  isPartlyUsable: boolean
}

/**
 * A struct that `update` needs and that neither it nor `held` has, if there is one. Yjs keeps what needs it waiting, unseen.
 * In Yjs 13 a struct needs all of its client's earlier ones. In Yjs 14 it needs only its origins and its parent.
 */
export function findMissing(update: Update, held: Update): Missing | undefined {
  const [all, old] = [new Clocks([...update.spans, ...held.spans]), new Clocks(held.spans)]
  const allowsGaps = [update, held].some(({ spans }) => spans.some(({ client }) => client >= YJS_13_CLIENTS))
  let missing: Id | undefined
  // If anything can be applied, something goes first, and that needs only what is held.
  let isPartlyUsable = false

  for (const span of update.spans) {
    const { client } = span
    for (const { clock, endClock, references } of structsOf(span)) {
      if (!allowsGaps) missing ??= all.firstAbsent(client, 0, clock)
      for (const id of references) missing ??= all.absent(id)
      isPartlyUsable ||=
        old.firstAbsent(client, clock, endClock) !== undefined &&
        (allowsGaps || !old.firstAbsent(client, 0, clock)) &&
        !references.some((id) => old.absent(id))
    }
  }

  forEachDelete(update, (client, clock, endClock) => {
    missing ??= all.firstAbsent(client, clock, endClock)
    isPartlyUsable ||= !old.absent({ client, clock })
  })
  return missing && { ...missing, isPartlyUsable }
}

function* structsOf(span: Span): Generator<{ clock: number; endClock: number; references: Id[] }> {
  const reader = new ByteReader(span.bytes, 'update', span.start)
  for (let { clock } = span; clock < span.endClock;) {
    const references = readReferences(new ByteReader(span.bytes, 'update', reader.offset))
    const endClock = clock + skipStruct(reader, span.client, clock)
    yield { clock, endClock, references }
    clock = endClock
  }
}

/** A struct's origins or, if it has none, its parent, unless that is a root. */
function readReferences(reader: ByteReader): Id[] {
  const readId = (): Id => ({ client: reader.uint(), clock: reader.uint() })
  const info = reader.byte()
  if (info === Kind.collected) return []
  const origins = [HAS_ORIGIN, HAS_RIGHT_ORIGIN].filter((bit) => info & bit).map(readId)
  return origins.length > 0 || reader.uint() === 1 ? origins : [readId()]
}

/** Which clocks of each client some spans cover. */
class Clocks {
  readonly #runs = new Map<number, { clock: number; endClock: number }[]>()

  constructor(spans: readonly Span[]) {
    for (const { client, clock, endClock } of spans.toSorted((a, b) => a.clock - b.clock)) {
      const runs = this.#runs.get(client) ?? []
      this.#runs.set(client, runs)
      const last = runs.at(-1)
      if (last && clock <= last.endClock) last.endClock = Math.max(last.endClock, endClock)
      else runs.push({ clock, endClock })
    }
  }

  absent({ client, clock }: Id): Id | undefined {
    return this.firstAbsent(client, clock, clock + 1)
  }

  firstAbsent(client: number, from: number, to: number): Id | undefined {
    const runs = this.#runs.get(client) ?? []
    const run = runs[firstIndex(runs, ({ endClock }) => endClock > from)]
    const clock = run && run.clock <= from ? run.endClock : from
    return clock < to ? { client, clock } : undefined
  }
}
