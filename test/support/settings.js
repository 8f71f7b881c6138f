import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { vi } from 'vitest'
import { createProgram } from '../../cli/program.ts'
import { readConfiguration } from '../../cli/settings/read.ts'

/** Reads settings as a command does, with only these variables. */
export function read(folder, { file = '', variables = {}, flags = [] }) {
  for (const name of Object.keys(process.env)) vi.stubEnv(name, undefined)
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value)
  writeFileSync(join(folder, 'settings'), file)
  const program = createProgram()
  program.parseOptions(['--dotenv', join(folder, 'settings'), ...flags])
  try {
    return readConfiguration(program)
  } finally {
    vi.unstubAllEnvs()
  }
}
