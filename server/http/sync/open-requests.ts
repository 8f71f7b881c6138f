import { RateLimited } from '../../../shared/errors.ts'

/** A client needs four. The rest is for those that it has given up, and that a proxy still holds. */
const MOST_REQUESTS = 16
/** As on a socket, the one that passes a limit is taken whole, and the next waits. */
const MOST_BYTES = { body: 8 * 1024 * 1024, reply: 16 * 1024 * 1024 }

type Part = keyof typeof MOST_BYTES

/** The bytes that one request holds. Infinity is for a size that is not yet known. */
export type Held = Record<Part, number>

/** What one client's requests hold, from before their bodies are read until their responses close. */
export class OpenRequests {
  readonly #open = new Set<Held>()
  readonly #onSpace: () => void

  constructor(onSpace: () => void) {
    this.#onSpace = onSpace
  }

  add(): Held {
    if (this.#open.size >= MOST_REQUESTS) throw new RateLimited(`This client has ${MOST_REQUESTS} requests open`, 0)
    const held = { body: 0, reply: 0 }
    this.#open.add(held)
    return held
  }

  isFull(part: Part): boolean {
    let bytes = 0
    for (const held of this.#open) bytes += held[part]
    return bytes > MOST_BYTES[part]
  }

  charge(held: Held, part: Part, bytes: number): void {
    const wasFull = this.isFull(part)
    held[part] = bytes
    if (wasFull && !this.isFull(part)) this.#onSpace()
  }

  remove(held: Held): void {
    this.charge(held, 'body', 0)
    this.charge(held, 'reply', 0)
    this.#open.delete(held)
  }
}
