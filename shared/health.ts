import { finishesWithin } from './async/deadline.ts'
import { Batcher } from './async/batcher.ts'
import { explain } from './errors.ts'
import type { Log } from './log/log.ts'
import type { Logger } from './logger.ts'
import { probe, type Store } from './store/store.ts'

const PATIENCE = 3000
/** The routes are open to all, and must not be a way to run up a bill for S3 requests. */
const FRESH_FOR = 500

export type Service = 'log' | 'store'

export const SERVICES: readonly Service[] = ['log', 'store']

interface Targets {
  log: Log
  store: Store
}

/** By object, so that the start and the probes of both ports agree. */
const everAnswered = new WeakSet<Log | Store>()

/** Throws unless the service answers. */
export async function ask(targets: Targets, service: Service): Promise<void> {
  await (service === 'log' ? targets.log.ping() : probe(targets.store))
  everAnswered.add(targets[service])
}

/** Says which services are down, and logs each change once. */
export class Health {
  readonly #targets: Targets
  readonly #logger: Logger
  readonly #checks = {
    log: new Batcher<void>(() => this.#check('log')),
    store: new Batcher<void>(() => this.#check('store')),
  }
  readonly #checkedAt = { log: -Infinity, store: -Infinity }
  readonly #down = new Set<Service>()

  constructor({ log, store, logger }: Targets & { logger: Logger }) {
    this.#targets = { log, store }
    this.#logger = logger
  }

  /** Asks only the given services. */
  async down(services = SERVICES): Promise<Service[]> {
    await Promise.all(services.map((service) => this.#checks[service].add()))
    return services.filter((service) => this.#down.has(service))
  }

  hasEverAnswered(service: Service): boolean {
    return everAnswered.has(this.#targets[service])
  }

  async #check(service: Service): Promise<void> {
    if (performance.now() - this.#checkedAt[service] < FRESH_FOR) return
    try {
      if (!(await finishesWithin(PATIENCE, ask(this.#targets, service))))
        throw new Error(`no answer within ${PATIENCE} ms`)
      if (this.#down.delete(service)) this.#logger.info({ service }, 'A service is up')
    } catch (error) {
      if (!this.#down.has(service)) this.#logger.warn({ service, cause: explain(error) }, 'A service is down')
      this.#down.add(service)
    }
    this.#checkedAt[service] = performance.now()
  }
}
