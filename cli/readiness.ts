import { retry } from '../shared/async/retry.ts'
import { explain } from '../shared/errors.ts'
import type { Service } from '../shared/health.ts'
import type { Logger } from '../shared/logger.ts'
import { probe } from '../shared/store/store.ts'
import { Mistake } from './mistake.ts'
import type { Services } from './services.ts'

const LONGEST_DELAY = 2000
const FAILURES_PER_REMINDER = 20

export const SERVICES: readonly Service[] = ['log', 'store']

/** Throws a `Mistake` that names the service and the settings to look at. */
export async function reach(services: Services, service: Service): Promise<void> {
  try {
    await (service === 'log' ? services.log.ping() : probe(services.store))
  } catch (cause) {
    const { name, settings } = services.descriptions[service]
    throw new Mistake(`${name} cannot be used (${explain(cause)}). Check ${settings}.`)
  }
}

/** Resolves when every service has answered, or when `stop` says to give up. */
export async function waitForServices(services: Services, logger: Logger, stop: AbortSignal): Promise<void> {
  const waits = SERVICES.map((service) =>
    retry(() => reach(services, service), {
      longestDelay: LONGEST_DELAY,
      shouldGoOn: () => !stop.aborted,
      onFailure(error, earlierFailures) {
        if (earlierFailures % FAILURES_PER_REMINDER === 0) logger.warn({ service }, `${explain(error)} Waiting for it.`)
      },
    }),
  )
  await Promise.allSettled(waits)
}
