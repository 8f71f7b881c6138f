import type { Command } from 'commander'
import { explain } from '../../shared/errors.ts'
import { Mistake } from '../mistake.ts'
import { readValue } from './files.ts'
import { historyOfFolder } from './folder-history.ts'
import { nearMisses } from './near-misses.ts'
import { readOpenTelemetry, type OpenTelemetryVariables } from './opentelemetry.ts'
import { contradictions, risks } from './rules.ts'
import { SETTING_NAMES, SETTINGS, type Setting, type SettingName, type Settings } from './schema.ts'
import { sharingAdvice, sharingWarnings } from './sharing.ts'
import { find, PREFIX, readSources, type Sources, type Written } from './sources.ts'

/** A setting's name in a sentence, but not in a path. */
const NAME = new RegExp(`(?<![\\w/\\\\])(${SETTING_NAMES.join('|')})(?![\\w/\\\\])`, 'g')
/** After a quote that is not closed, or a line break that was lost. */
const NEXT_SETTING = new RegExp(
  `(\\n\\s*\\w+|[\\s;,'"](${PREFIX})?(${SETTING_NAMES.join('|')})|_SECRET|_KEYS?)(_FILE)?\\s*=`,
)

export interface Given {
  text: string
  from: string
}

export interface Configuration {
  settings: Settings
  given: Partial<Record<SettingName, Given>>
  warnings: string[]
  openTelemetry: OpenTelemetryVariables
  /** For each setting that is not written, or to be written, by its plain name, the name that is. */
  spellings: Partial<Record<SettingName, string>>
}

/** Throws one `Mistake` that names everything that is wrong. */
export function readConfiguration(command: Command): Configuration {
  const sources = readSources(command)
  const written: Partial<Record<SettingName, Written>> = {}
  const given: Configuration['given'] = {}
  const values: Record<string, unknown> = {}
  const problems: string[] = []
  for (const name of SETTING_NAMES) {
    try {
      const found = (written[name] = find(name, sources))
      values[name] = SETTINGS[name].fallback
      if (!found) continue
      const text = found.isFile ? readValue(found.name, found.text) : found.text
      const place = found.isFile ? found.text : found.source.label
      given[name] = { text, from: found.name.startsWith(PREFIX) ? `${place}, as ${found.name}` : place }
      values[name] = parse(`${found.name} (from ${place})`, SETTINGS[name], text)
    } catch (error) {
      problems.push(explain(error))
    }
  }

  const settings = values as Settings
  const spellings = spellingsOf(written, sources)
  const spelled = (sentences: string[]): string[] => sentences.map((sentence) => spell(sentence, { spellings }))
  if (problems.length === 0) problems.push(...spelled(contradictions(settings)))
  if (problems.length > 0) {
    const mentioned = problems.join('\n').match(NAME) as SettingName[] | null
    const advice = sharingAdvice(Object.fromEntries((mentioned ?? []).map((name) => [name, written[name]])), sources)
    throw new Mistake([...problems, ...nearMisses(sources), ...advice].join('\n'))
  }

  const ofFolder = !given.HISTORY_KEEP && historyOfFolder(settings, command.getOptionValue('newFolderHistory') === true)
  if (ofFolder) {
    given.HISTORY_KEEP = ofFolder
    values.HISTORY_KEEP = parse(ofFolder.from, SETTINGS.HISTORY_KEEP, ofFolder.text)
  }

  // The AWS SDK looks for its region in the environment alone.
  if (sources.file.values.AWS_REGION) process.env.AWS_REGION ||= sources.file.values.AWS_REGION
  const warnings = [...nearMisses(sources), ...sharingWarnings(written, sources), ...spelled(risks(settings))]
  // They may be an app's own, so they are not taken.
  const needsKeys =
    (settings.S3_ENDPOINT ?? settings.S3_BUCKET) && !settings.S3_ACCESS_KEY && !process.env.AWS_ACCESS_KEY_ID
  if (needsKeys && sources.file.values.AWS_ACCESS_KEY_ID)
    warnings.push(
      ...spelled([
        `The AWS keys in ${sources.file.label} are not read. To use them, set S3_ACCESS_KEY and S3_SECRET_KEY.`,
      ]),
    )
  return { settings, given, warnings, spellings, openTelemetry: readOpenTelemetry(sources) }
}

/** Names the settings in a message as this user writes them. */
export function spell(message: string, { spellings }: Pick<Configuration, 'spellings'>): string {
  return message.replace(NAME, (name) => spellings[name as SettingName] ?? name)
}

function spellingsOf(written: Partial<Record<SettingName, Written>>, sources: Sources): Configuration['spellings'] {
  const pairs = SETTING_NAMES.map((name) => {
    const found = written[name]
    const unwritten = sources.isOnly ? PREFIX + name : name
    return [name, found && found.source !== sources.flags ? found.name : unwritten] as const
  })
  return Object.fromEntries(pairs.filter(([name, spelling]) => name !== spelling))
}

function parse(subject: string, { kind }: Setting<unknown>, text: string): unknown {
  // Such a value would later be printed, in the log or by a service that it is sent to.
  if (!kind.isSecret && NEXT_SETTING.test(text.replace(/\?\S*/g, '')))
    throw new Mistake(`${subject} runs on into another setting. Close its quotes, and give each a line of its own.`)
  if (!kind.isSecret && /PRIVATE KEY-----|"kty"/.test(text))
    throw new Mistake(`${subject} takes ${kind.takes}, but it is a key.`)

  const result = kind.schema.safeParse(text)
  if (result.success) return result.data
  const detail = result.error.issues.find((issue) => issue.code === 'custom' && issue.params?.isDetail)?.message
  const quote = kind.quote(text)
  const problem = detail ?? (quote === undefined ? undefined : `it is ${JSON.stringify(quote)}`)
  throw new Mistake(`${subject} takes ${kind.takes}${problem ? `, but ${problem}` : ''}.`)
}
