import type { Command } from 'commander'
import { Mistake } from '../mistake.ts'
import { readDotenv, type Dotenv } from './files.ts'
import { flagFor, givenFlags } from './flags.ts'
import { boolean } from './kinds.ts'
import { SETTING_NAMES, type SettingName } from './schema.ts'

export const PREFIX = 'YRELAY_'
export const ONLY = `${PREFIX}ONLY`

export interface Source {
  label: string
  values: Record<string, string | undefined>
}

/** The places where settings are written. */
export interface Sources {
  flags: Source
  environment: Source
  file: Dotenv
  /** Names without the prefix are ignored. */
  isOnly: boolean
}

/** One setting, as the user wrote it. */
export interface Written {
  /** With its prefix and its `_FILE`, or as a flag. */
  name: string
  text: string
  isFile: boolean
  source: Source
}

export function readSources(command: Command): Sources {
  const file = readDotenv(command.optsWithGlobals<{ dotenv?: string }>().dotenv)
  const variables = Object.entries(process.env).filter(([name, value = '']) => !isServiceLink(name, value))
  const environment = { label: 'the environment', values: Object.fromEntries(variables) }
  const flags = { label: 'a flag', values: givenFlags(command) }
  return { flags, environment, file, isOnly: isOnlySet([environment, file]) }
}

/** Flags come first, then the prefixed name wherever it is, and then the plain one. */
export function find(setting: SettingName, { flags, environment, file, isOnly }: Sources): Written | undefined {
  const places: [Source, string][] = [[flags, setting]]
  for (const name of isOnly ? [PREFIX + setting] : [PREFIX + setting, setting])
    places.push([environment, name], [file, name])

  for (const [source, key] of places) {
    const [text, path] = [key, `${key}_FILE`].map((name) => source.values[name]?.trim())
    const [name, fileName] = source === flags ? [flagFor(key), flagFor(`${key}_FILE`)] : [key, `${key}_FILE`]
    if (text && path) throw new Mistake(`${name} and ${fileName} are both set in ${source.label}. Keep one.`)
    if (text) return { name, text, isFile: false, source }
    if (path) return { name: fileName, text: path, isFile: true, source }
  }
  return undefined
}

export function isSet(name: string, { environment, file }: Sources): boolean {
  return [environment, file].some(({ values }) => values[name]?.trim() || values[`${name}_FILE`]?.trim())
}

/** Whether this user writes settings with the prefix. */
export function usesPrefix(sources: Sources): boolean {
  return sources.isOnly || SETTING_NAMES.some((name) => isSet(PREFIX + name, sources))
}

function isOnlySet(sources: Source[]): boolean {
  const source = sources.find(({ values }) => values[ONLY]?.trim())
  if (!source) return false
  const { data } = boolean.schema.safeParse(source.values[ONLY]?.trim())
  if (data === undefined) throw new Mistake(`${ONLY} (from ${source.label}) takes ${boolean.takes}.`)
  return data
}

/** Kubernetes gives each pod these for every Service. One named yrelay makes `YRELAY_PORT=tcp://10.0.0.1:3002`. */
function isServiceLink(name: string, value: string): boolean {
  return (
    /_SERVICE_(HOST$|PORT(_|$))|_PORT_\d+_(TCP|UDP|SCTP)(_|$)/.test(name) ||
    (name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(value))
  )
}
