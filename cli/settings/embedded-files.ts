import { join } from 'node:path'
import type { Service } from '../../shared/health.ts'
import type { Settings } from './schema.ts'

/** Where the embedded log or store is, whether or not it exists. */
export function embeddedFile({ DATA_DIR }: Settings, service: Service): string {
  return join(DATA_DIR, `${service}.sqlite`)
}
