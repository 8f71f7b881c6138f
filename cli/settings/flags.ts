import { Option, type Command } from 'commander'
import { boolean } from './kinds.ts'
import { SETTING_NAMES, SETTINGS } from './schema.ts'

export function addSettingFlags(program: Command): void {
  program.optionsGroup(
    'Settings (also variables, or lines in .env: --redis-prefix is REDIS_PREFIX or YRELAY_REDIS_PREFIX):',
  )
  program.option('--dotenv <path>', 'read this file instead of .env')
  for (const name of SETTING_NAMES) {
    const { kind, help, fallback } = SETTINGS[name]
    const value = kind === boolean ? '[bool]' : `<${kind.placeholder}>`
    const description = fallback === undefined ? help : `${help} (default: ${String(fallback)})`
    program.addOption(new Option(`${flagFor(name)} ${value}`, description))
    program.addOption(new Option(`${flagFor(name)}-file <path>`).hideHelp())
  }
}

/** A switch's value is optional, so in `--auth-disabled server` it would take the command for it. */
export function closeSwitches(program: Command, args: string[]): string[] {
  const switches = program.options.filter(({ optional }) => optional).map(({ long }) => long)
  const isCommand = (arg: string | undefined): boolean => program.commands.some((command) => command.name() === arg)
  return args.map((arg, index) => (switches.includes(arg) && isCommand(args[index + 1]) ? `${arg}=true` : arg))
}

/** The flags that were given, under the names of their variables. */
export function givenFlags(command: Command): Record<string, string | undefined> {
  const given = command.optsWithGlobals<Record<string, string | true | undefined>>()
  const names = SETTING_NAMES.flatMap((name) => [name, `${name}_FILE`])
  return Object.fromEntries(names.map((name) => [name, given[new Option(flagFor(name)).attributeName()]?.toString()]))
}

export function flagFor(name: string): string {
  return `--${name.toLowerCase().replaceAll('_', '-')}`
}
