import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { finishesWithin } from '../shared/async/deadline.ts'
import { openBackends, type Backends } from '../shared/backends.ts'
import { flush } from '../shared/documents/save.ts'
import { explain, YrelayError } from '../shared/errors.ts'
import { SERVICES } from '../shared/health.ts'
import { createOnWrite } from './create-on-write.ts'
import { createLogger } from './logging.ts'
import { Mistake } from './mistake.ts'
import { backendOptions } from './options.ts'
import { reach } from './readiness.ts'
import { openServices } from './services.ts'
import { embeddedFile } from './settings/embedded-files.ts'
import type { Configuration } from './settings/read.ts'
import { hasLocalLogAndSharedStore } from './settings/rules.ts'

const CLOSE_TIME = 5000

/** Opens the log and the store for one command. Neither is created until it is written to. */
export async function withBackends(
  { settings, warnings }: Configuration,
  work: (backends: Backends) => Promise<void>,
  { mayStartEmpty = false } = {},
): Promise<void> {
  for (const warning of warnings) console.error(warning)
  const logger = await createLogger('error', process.stderr)
  const services = createOnWrite(openServices(settings, logger), settings, logger)
  const backends = openBackends({ ...backendOptions(settings), log: services.log, store: services.store, logger }, 0)
  try {
    const { store } = services.descriptions
    const hasLog = existsSync(embeddedFile(settings, 'log'))
    // Run in the wrong folder, a backup would otherwise succeed, and be empty.
    if (store.isEmbedded && !mayStartEmpty && !hasLog && !existsSync(embeddedFile(settings, 'store')))
      throw new Mistake(
        `There is no store in ${resolve(settings.DATA_DIR)}. Set DATA_DIR, or the settings of your store.`,
      )
    if (hasLocalLogAndSharedStore(settings) && !hasLog)
      console.error(
        `REDIS is not set, and there is no log in ${resolve(settings.DATA_DIR)}. If servers use this store, their unsaved edits are not seen, and they hear of no change.`,
      )
    for (const service of SERVICES) {
      await reach(services, service).catch((error: unknown) => {
        throw services.descriptions[service].isEmbedded ? error : new YrelayError('unavailable', explain(error))
      })
    }
    if (!mayStartEmpty && !store.isEmbedded && !(await services.hasStore()))
      console.error(`Nothing was ever stored in ${store.name}. If that is wrong, check ${store.settings}.`)
    await work(backends)
  } finally {
    await finishesWithin(CLOSE_TIME, Promise.all([backends.work.close(), services.close()]))
  }
}

/** Beside a shared store, with REDIS forgotten or in the wrong folder, no worker would ever read this log. */
export async function saveIfLogIsLocal({ settings }: Configuration, backends: Backends, room: string): Promise<void> {
  if (hasLocalLogAndSharedStore(settings)) await flush(backends, room)
}
