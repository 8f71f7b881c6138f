import type { Command } from 'commander'
import { explain } from '../../shared/errors.ts'
import { Mistake } from '../mistake.ts'
import { readDotenv, readText } from './files.ts'
import { givenFlags } from './flags.ts'
import { contradictions } from './rules.ts'
import { SETTING_NAMES, SETTINGS, type Setting, type SettingName, type Settings } from './schema.ts'

interface Source {
  label: string
  values: Record<string, string | undefined>
}

export interface Given {
  text: string
  from: string
}

export interface Configuration {
  settings: Settings
  given: Partial<Record<SettingName, Given>>
  warnings: string[]
}

/** Throws one `Mistake` that names everything that is wrong. */
export function readConfiguration(command: Command): Configuration {
  const { dotenv } = command.optsWithGlobals<{ dotenv?: string }>()
  const file = { label: dotenv ?? '.env', values: readDotenv(dotenv) }
  const sources = [
    { label: 'a flag', values: givenFlags(command) },
    { label: 'the environment', values: process.env },
    file,
  ]

  const given: Configuration['given'] = {}
  const values: Record<string, unknown> = {}
  const problems: string[] = []
  for (const name of SETTING_NAMES) {
    try {
      const found = (given[name] = find(name, sources))
      values[name] = found ? parse(name, SETTINGS[name], found) : SETTINGS[name].fallback
    } catch (error) {
      problems.push(explain(error))
    }
  }
  const settings = values as Settings
  if (problems.length === 0) problems.push(...contradictions(settings))
  if (problems.length > 0) throw new Mistake(problems.join('\n'))
  // The AWS SDK looks for its region in the environment alone.
  if (file.values.AWS_REGION) process.env.AWS_REGION ||= file.values.AWS_REGION
  return { settings, given, warnings: likelyTypos(file) }
}

function find(name: SettingName, sources: Source[]): Given | undefined {
  for (const { label, values } of sources) {
    const text = values[name]?.trim()
    const file = values[`${name}_FILE`]?.trim()
    if (text && file) throw new Error(`${name} and ${name}_FILE are both set in ${label}. Keep one.`)
    if (text) return { text, from: label }
    if (file) return { text: readSecret(name, file), from: file }
  }
  return undefined
}

function readSecret(name: SettingName, file: string): string {
  try {
    const text = readText(file).trim()
    // Taken as unset, a secret that failed to mount could turn auth off.
    if (text === '') throw new Error('it is empty')
    return text
  } catch (cause) {
    throw new Error(`${name}_FILE names ${file}, which cannot be used`, { cause })
  }
}

function parse(name: SettingName, { kind }: Setting<unknown>, { text, from }: Given): unknown {
  const result = kind.schema.safeParse(text)
  if (result.success) return result.data
  const detail = result.error.issues.find((issue) => issue.code === 'custom' && issue.params?.isDetail)?.message
  throw new Error(
    `${name} (from ${from}) takes ${kind.takes}, but ${detail ?? `it is ${JSON.stringify(kind.show(text))}`}.`,
  )
}

/** A `.env` is often shared with the app, so only names that look like ours are reported. */
function likelyTypos({ label, values }: Source): string[] {
  const known = new Set<string>(SETTING_NAMES.flatMap((name) => [name, `${name}_FILE`]))
  return Object.keys(values)
    .filter(
      (name) =>
        !known.has(name) &&
        (known.has(name.toUpperCase()) || /^(AUTH|REDIS|S3|POSTGRES|MAX|STORAGE|WEBHOOK|VERSION)_/.test(name)),
    )
    .map((name) => `${name} in ${label} is not a setting of yrelay, and is ignored. See yrelay --help.`)
}
