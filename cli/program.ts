import { createRequire } from 'node:module'
import { Command, Option } from 'commander'
import { localPath, withoutValues } from './arguments.ts'
import { keygen } from './commands/keygen.ts'
import type { MirrorCommandOptions } from './commands/mirror.ts'
import type { Role } from './commands/serve.ts'
import type { TokenOptions } from './commands/token.ts'
import { addDocsCommands } from './definitions/docs.ts'
import { addImportCommands } from './definitions/import.ts'
import { addSettingFlags } from './settings/flags.ts'
import { readConfiguration, type Configuration } from './settings/read.ts'
import { PREFIX, readSources, usesPrefix } from './settings/sources.ts'

const { version } = createRequire(import.meta.url)('#package') as { version: string }

/** Each command's code is loaded when it runs, so that none pays for the others. */
export function createProgram(onConfigured?: (configuration: Configuration) => void): Command {
  const program = new Command('yrelay')
    .description(
      'A backend for Yjs documents. With no command it runs a server and a worker; with no settings, on SQLite.',
    )
    .version(version)
    .showHelpAfterError('See yrelay --help.')
    .configureOutput({ outputError: (message, write) => write(withoutValues(message, process.argv)) })
    .helpCommand(true)
    // For `npm start`. A deployment that was set up without history stays so.
    .addOption(new Option('--new-folder-history').hideHelp())
    .allowExcessArguments()
    .action(() => {
      if (program.args[0]) program.error(`error: unknown command '${program.args[0]}'`)
      return serve('both')
    })
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).allowExcessArguments(false)
  const configuration = (): Configuration => {
    const read = readConfiguration(program)
    onConfigured?.(read)
    return read
  }
  const serve = async (role: Role): Promise<void> => (await import('./commands/serve.ts')).serve(role, configuration())

  command('server', 'relay edits; needs REDIS and a store').action(() => serve('server'))
  command('worker', 'save edits to the store; needs REDIS and a store').action(() => serve('worker'))
  command('keygen', 'print a new key pair as lines for .env')
    .option('--storage', 'print a key for STORAGE_KEYS instead')
    .action((options: { storage?: boolean }) => keygen(options, usesPrefix(readSources(program)) ? PREFIX : ''))
  command('token', 'print a token, signed with AUTH_PRIVATE_KEY or AUTH_SECRET')
    .option('--user <id>', 'whom it names', 'developer')
    .option('--grant <pattern=access...>', 'such as "team/*=rw" (default: ask the callback, or else "*=rw")')
    .option('--expires-in <time>', 'such as 15m or 30d', '1h')
    .action(async (options: TokenOptions) => {
      const { settings, warnings } = configuration()
      for (const warning of warnings) console.error(warning)
      return (await import('./commands/token.ts')).token(options, settings)
    })
  command('check', 'print the settings, and try each service').action(async () =>
    (await import('./commands/check.ts')).check(configuration()),
  )
  addDocsCommands(command('docs', 'list, read, write, delete and restore documents'), configuration)
  addImportCommands(command('import', 'bring in the documents of another backend'), configuration)
  command('backup', 'copy every document into a new folder')
    .argument('<folder>')
    .action(async (folder: string) => (await import('./commands/backup.ts')).backup(configuration(), localPath(folder)))
  command('restore', 'merge a backup into the store')
    .argument('<folder>')
    .action(async (folder: string) =>
      (await import('./commands/restore.ts')).restore(configuration(), localPath(folder)),
    )
  command('mirror', 'keep this deployment a copy of another')
    .argument('<url>', "the source's address")
    .option('--prefix <text>', 'only documents whose names start with this', '')
    .option('--token <token>', 'with admin access at the source (default: MIRROR_TOKEN, which others cannot see in ps)')
    .option('--once', 'stop when it has caught up')
    .option('--list-again', 'compare every document, as at the first start')
    .action(async (url: string, options: MirrorCommandOptions) =>
      (await import('./commands/mirror.ts')).runMirror(configuration, url, options),
    )
  command('reencrypt', 'rewrite all that is not under the first of STORAGE_KEYS').action(async () =>
    (await import('./commands/reencrypt.ts')).reencrypt(configuration()),
  )

  addSettingFlags(program)
  return program
}
