import { createRequire } from 'node:module'
import { Command } from 'commander'
import { check } from './commands/check.ts'
import { keygen } from './commands/keygen.ts'
import { serve } from './commands/serve.ts'
import { token, type TokenOptions } from './commands/token.ts'
import { addSettingFlags } from './settings/flags.ts'
import { readConfiguration, type Configuration } from './settings/read.ts'

const { version } = createRequire(import.meta.url)('#package') as { version: string }

export function createProgram(): Command {
  const program = new Command('yrelay')
    .description(
      'A backend for Yjs documents. With no command it runs a server and a worker; with no settings, on SQLite.',
    )
    .version(version)
    .showHelpAfterError('See yrelay --help.')
    .helpCommand(true)
    .allowExcessArguments()
    .action(() => {
      if (program.args[0]) program.error(`error: unknown command '${program.args[0]}'`)
      return serve('both', readConfiguration(program))
    })
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).allowExcessArguments(false)
  const configuration = (): Configuration => readConfiguration(program)

  command('server', 'relay edits; needs REDIS and a store').action(() => serve('server', configuration()))
  command('worker', 'save edits; needs REDIS and a store').action(() => serve('worker', configuration()))
  command('keygen', 'print a new key pair as lines for .env')
    .option('--storage', 'print a key for STORAGE_KEYS instead')
    .action(keygen)
  command('token', 'print a token, signed with AUTH_PRIVATE_KEY or AUTH_SECRET')
    .option('--user <id>', 'whom it names', 'developer')
    .option('--grant <pattern=access...>', 'such as "team/*=rw" (default: ask the callback, or else "*=rw")')
    .option('--expires-in <time>', 'such as 15m or 30d', '1h')
    .action((options: TokenOptions) => token(options, configuration().settings))
  command('check', 'print the settings, and try each service').action(() => check(configuration()))

  addSettingFlags(program)
  return program
}
