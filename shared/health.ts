import { finishesWithin } from './async/deadline.ts'
import { Batcher } from './async/batcher.ts'
import { explain } from './errors.ts'
import type { Log } from './log/log.ts'
import type { Logger } from './logger.ts'
import { probe, type Store } from './store/store.ts'

const PATIENCE = 3000
/** The route is open to all, and must not be a way to run up a bill for S3 requests. */
const FRESH_FOR = 500

export type Service = 'log' | 'store'

/** Says which services are down, and logs each change once. */
export class Health {
  readonly #probes: Record<Service, () => Promise<void>>
  readonly #logger: Logger
  readonly #checks = new Batcher<void>(() => this.#check())
  readonly #down = new Set<Service>()
  #checkedAt = -Infinity

  constructor({ log, store, logger }: { log: Log; store: Store; logger: Logger }) {
    this.#probes = { log: () => log.ping(), store: () => probe(store) }
    this.#logger = logger
  }

  async down(): Promise<Service[]> {
    await this.#checks.add()
    return [...this.#down]
  }

  async #check(): Promise<void> {
    if (performance.now() - this.#checkedAt < FRESH_FOR) return
    await Promise.all([this.#probe('log'), this.#probe('store')])
    this.#checkedAt = performance.now()
  }

  async #probe(service: Service): Promise<void> {
    try {
      if (!(await finishesWithin(PATIENCE, this.#probes[service]()))) throw new Error(`no answer within ${PATIENCE} ms`)
      if (this.#down.delete(service)) this.#logger.info({ service }, 'A service is up')
    } catch (error) {
      if (!this.#down.has(service)) this.#logger.warn({ service, cause: explain(error) }, 'A service is down')
      this.#down.add(service)
    }
  }
}
