import type { Id } from '../../content/tree/content.ts'
import { firstIndex } from '../../update/update.ts'

interface Entry<Value> {
  clock: number
  endClock: number
  value: Value
}

/** A value for each of some ranges of IDs. */
export class IdMap<Value> {
  readonly #entries = new Map<number, Entry<Value>[]>()

  /** The value at an ID, and for how many clocks from there the answer is the same. */
  get({ client, clock }: Id): { value?: Value; length: number } {
    const entries = this.#entries.get(client) ?? []
    const entry = entries[firstIndex(entries, ({ endClock }) => endClock > clock)]
    if (entry && entry.clock <= clock) return { value: entry.value, length: entry.endClock - clock }
    return { length: (entry?.clock ?? Infinity) - clock }
  }

  /** It takes the place of what the range had. */
  set({ client, clock }: Id, length: number, value: Value): void {
    const entries = this.#entries.get(client) ?? []
    this.#entries.set(client, entries)
    const endClock = clock + length
    const first = firstIndex(entries, (entry) => entry.endClock > clock)
    const end = firstIndex(entries, (entry) => entry.clock >= endClock)
    const parts = [{ clock, endClock, value }]
    if (first < end && entries[first]!.clock < clock) parts.unshift({ ...entries[first]!, endClock: clock })
    if (first < end && entries[end - 1]!.endClock > endClock) parts.push({ ...entries[end - 1]!, clock: endClock })
    entries.splice(first, end - first, ...parts)
  }
}
