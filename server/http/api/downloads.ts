import type { ServerResponse } from 'node:http'
import type { Chunks } from '../../../shared/bytes/writer.ts'

/** Response bodies that are on their way. Those who ask for the same one share it, however slowly they read. */
export class Downloads {
  readonly #bodies = new Map<string, { body: Promise<Chunks>; readers: number }>()

  /** `key` must name the content, which is made only if no response with that key is open. */
  share(key: unknown[], response: ServerResponse, make: () => Promise<Chunks>): Promise<Chunks> {
    const id = JSON.stringify(key)
    const shared = this.#bodies.get(id) ?? { body: make(), readers: 0 }
    if (response.destroyed) return shared.body
    this.#bodies.set(id, shared)
    shared.readers++
    response.once('close', () => {
      if (--shared.readers === 0) this.#bodies.delete(id)
    })
    return shared.body
  }
}
