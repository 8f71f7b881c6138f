import { mergeUpdates } from 'yjs'

/** Edits that have piled up go in requests of about this size. */
const BATCH_BYTES = 64 * 1024
const BATCH_EDITS = 256
/** The length of an update with nothing in it. */
const EMPTY_BYTES = 2

interface Item {
  update: Uint8Array
  kind: 'update' | 'answer'
  /** How many edits are saved once this is. */
  edits: number
}

export interface Batch extends Item {
  items: Item[]
}

/** The edits that are not yet in the log. While it is closed it only counts them, since the next sync finds them all. */
export class Outbox {
  #queue: Item[] | undefined
  #edits: number
  #saved = 0

  constructor({ hasContent }: { hasContent: boolean }) {
    this.#edits = hasContent ? 1 : 0
  }

  get isOpen(): boolean {
    return this.#queue !== undefined
  }

  get isEmpty(): boolean {
    return !this.#queue?.length
  }

  get hasUnsaved(): boolean {
    return this.#saved < this.#edits
  }

  add(update: Uint8Array): void {
    this.#edits++
    this.#queue?.push({ update, kind: 'update', edits: this.#edits })
  }

  /** `answer` is all that the document has beyond the server's state vector. */
  open(answer: Uint8Array): void {
    this.#queue ??= []
    if (answer.length > EMPTY_BYTES) this.#queue.push({ update: answer, kind: 'answer', edits: this.#edits })
    else if (this.isEmpty) this.#saved = this.#edits
  }

  close(): void {
    this.#queue = undefined
  }

  /** What to send next. It stays here until it is saved. */
  peek(): Batch | undefined {
    const items: Item[] = []
    let bytes = 0
    for (const item of this.#queue ?? []) {
      const isFull = items.length >= BATCH_EDITS || (bytes += item.update.length) > BATCH_BYTES
      if (items.length > 0 && (isFull || item.kind === 'answer' || items[0]!.kind === 'answer')) break
      items.push(item)
    }
    const last = items.at(-1)
    return last && { ...last, items, update: mergeUpdates(items.map(({ update }) => update)) }
  }

  /** Whether no edit waits behind these. */
  endsWith({ items }: Batch): boolean {
    return this.#queue?.at(-1) === items.at(-1)
  }

  onSaved({ items, edits }: Batch): void {
    if (this.#queue?.[0] === items[0]) this.#queue?.splice(0, items.length)
    this.#saved = Math.max(this.#saved, edits)
  }
}
