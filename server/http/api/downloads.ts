import { randomUUID } from 'node:crypto'
import type { ServerResponse } from 'node:http'
import { byteLength, type Chunks } from '../../../shared/bytes/writer.ts'
import type { Job } from '../../../shared/work/job.ts'
import type { WorkPool } from '../../../shared/work/pool.ts'

/** A reader that takes nothing for this long loses a body that others' work may be waiting for the memory of. */
export const STALL_TIME = 60_000

interface Download {
  body: Promise<Chunks>
  readers: number
  allLeft: AbortController
}

/** Response bodies that are on their way. Those who ask for the same one share it, however slowly they read. */
export class Downloads {
  readonly #downloads = new Map<string, Download>()
  readonly #work: WorkPool

  constructor(work: WorkPool) {
    this.#work = work
  }

  find(key: unknown[]): Promise<Chunks> | undefined {
    return this.#downloads.get(JSON.stringify(key))?.body
  }

  /** `key` must name the content, which is made only if no response with that key is open. */
  share(key: unknown[], response: ServerResponse, make: (allLeft: AbortSignal) => Promise<Chunks>): Promise<Chunks> {
    const id = JSON.stringify(key)
    const allLeft = new AbortController()
    const shared = this.#downloads.get(id) ?? { body: make(allLeft.signal), readers: 0, allLeft }
    this.#downloads.set(id, shared)
    shared.readers++
    const leave = (): void => {
      if (--shared.readers > 0) return
      this.#downloads.delete(id)
      shared.allLeft.abort()
    }
    if (response.destroyed) leave()
    else response.once('close', leave)
    return shared.body
  }

  /** As `share`, for a body that heavy work has made. It counts against the memory budget until it is sent. */
  async shareResult(
    key: unknown[],
    response: ServerResponse,
    make: (allLeft: AbortSignal) => Promise<Chunks>,
  ): Promise<Chunks> {
    const body = await this.share(key, response, async (allLeft) => {
      const result = await make(allLeft)
      if (!allLeft.aborted) allLeft.addEventListener('abort', this.#work.keep(byteLength(result)))
      return result
    })
    response.setTimeout(STALL_TIME, () => response.destroy())
    return body
  }
}

/** For a body that heavy work makes for one request alone. */
export function resultFor(
  {
    context,
    response,
    room,
  }: { context: { work: WorkPool; downloads: Downloads }; response: ServerResponse; room: string },
  make: (job: Job) => Promise<Chunks>,
): Promise<Chunks> {
  return context.downloads.shareResult([randomUUID()], response, (signal) => context.work.run({ room, signal }, make))
}
