import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Mistake } from '../mistake.ts'
import { embeddedFile } from './embedded-files.ts'
import { hasSharedStore } from './rules.ts'
import type { Settings } from './schema.ts'

// A data folder can hold a value of HISTORY_KEEP, which counts where the setting is not given.

const FILE = 'history-keep'

/** With `turnsOn`, a folder that has no store yet is first given one. */
export function historyOfFolder(settings: Settings, turnsOn: boolean): { text: string; from: string } | undefined {
  if (hasSharedStore(settings)) return undefined
  const from = join(settings.DATA_DIR, FILE)
  try {
    if (turnsOn && !existsSync(from) && !existsSync(embeddedFile(settings, 'store'))) {
      mkdirSync(settings.DATA_DIR, { recursive: true })
      writeFileSync(from, 'forever\n')
    }
    return existsSync(from) ? { text: readFileSync(from, 'utf8').trim(), from } : undefined
  } catch (cause) {
    throw new Mistake(`${from} cannot be used; check DATA_DIR`, { cause })
  }
}
