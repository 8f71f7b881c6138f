import { retry } from '../shared/async/retry.ts'
import { explain } from '../shared/errors.ts'
import { ask, SERVICES, type Service } from '../shared/health.ts'
import type { Logger } from '../shared/logger.ts'
import { Mistake } from './mistake.ts'
import type { Services } from './services.ts'

const LONGEST_DELAY = 2000
const FAILURES_PER_REMINDER = 20

/** Throws a `Mistake` that names the service and the settings to look at. */
export async function reach(services: Services, service: Service): Promise<void> {
  try {
    await ask(services, service)
  } catch (cause) {
    const { name, settings } = services.descriptions[service]
    throw new Mistake(`${name} cannot be used (${explain(cause)}). Check ${settings}.`)
  }
}

/** Logs what it is waiting for, and "Ready" once every service has answered. */
export async function waitForServices(services: Services, logger: Logger, stop: AbortSignal): Promise<void> {
  const waits = SERVICES.map((service) =>
    retry(() => greet(services, service, logger), {
      longestDelay: LONGEST_DELAY,
      shouldGoOn: () => !stop.aborted,
      onFailure(error, earlierFailures) {
        if (earlierFailures % FAILURES_PER_REMINDER === 0) logger.warn({ service }, `${explain(error)} Waiting for it.`)
      },
    }),
  )
  await Promise.allSettled(waits)
  const { log, store } = services.descriptions
  if (!stop.aborted) logger.info({ log: log.name, store: store.name }, 'Ready')
}

async function greet(services: Services, service: Service, logger: Logger): Promise<void> {
  await reach(services, service)
  for (const risk of (await services[service].risks?.()) ?? []) logger.warn({}, risk)
}
