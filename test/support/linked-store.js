import { randomUUID } from 'node:crypto'
import { inject } from 'vitest'
import { postgresStore, s3Store } from '../../index.ts'
import { fadingLinkTo } from './services/fading-link.js'
import { emptySchema } from './services/postgres.js'
import { S3_CREDENTIALS } from './services/s3.js'

/** The store `Postgres` or `S3` behind a link that can go silent or slow. Without `settings` it is empty. */
export async function behindLink(name, onStop, settings = {}) {
  const services = inject('services')
  const url = new URL(name === 'S3' ? services.s3 : (settings.POSTGRES ?? (await emptySchema(services.postgres))))
  const direct = url.href
  const link = await fadingLinkTo(Number(url.port), onStop)
  url.port = link.port
  const warnings = []
  const store =
    name === 'S3'
      ? s3Store({ endpoint: url.origin, bucket: settings.S3_BUCKET ?? randomUUID(), credentials: S3_CREDENTIALS })
      : postgresStore({ url: url.href, logger: { warn: (_, message) => warnings.push(message) } })
  onStop(() => store.close())
  return { link, store, warnings, direct }
}
