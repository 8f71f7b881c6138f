import { execFileSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './yrelay.js'

/** Runs the `secrets` service of docker-compose.yml, and gives each file's text by its name. */
export function generateSecretsIn(folder) {
  mkdirSync(folder, { recursive: true })
  execFileSync(process.execPath, [`${ROOT}deploy/compose/secrets.js`, folder])
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]))
}
