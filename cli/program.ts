import { createRequire } from 'node:module'
import { Command, Option } from 'commander'
import type { ListOptions, PutOptions } from './commands/docs.ts'
import type { TimelineOptions } from './commands/timeline.ts'
import { addContentCommands } from './content-commands.ts'
import { addHistoryCommands, rootsOption } from './history-commands.ts'
import { keygen } from './commands/keygen.ts'
import type { MirrorCommandOptions } from './commands/mirror.ts'
import type { Role } from './commands/serve.ts'
import type { TokenOptions } from './commands/token.ts'
import { localPath, withoutValues } from './arguments.ts'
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

function addDocsCommands(docs: Command, configuration: () => Configuration): void {
  type Format = { json?: boolean }
  const load = (): Promise<typeof import('./commands/docs.ts')> => import('./commands/docs.ts')
  docs
    .command('list [prefix]')
    .description('print the names of documents')
    .option('--json', 'as JSON')
    .option('--include <details>', 'stats (the size and the time of the last edit), state-vector, or both with a comma')
    .action(async (prefix: string | undefined, options: ListOptions) =>
      (await load()).list(configuration(), prefix, options),
    )
  docs
    .command('usage [prefix]')
    .description('print how many documents there are, and their bytes')
    .option('--json', 'as JSON')
    .action(async (prefix: string | undefined, format: Format) => (await load()).usage(configuration(), prefix, format))
  docs
    .command('get <room> [version]')
    .description('print a document, or a version of it, as a Yjs update')
    .option('--json', 'its content as JSON, which is also what a terminal is shown')
    .option('--at <moment>', 'as it was at an ISO time, or after a change')
    .action(async (room: string, version: string | undefined, format: Format & { at?: string }) =>
      (await load()).get(configuration(), room, version, format),
    )
  docs
    .command('put <room> [file]')
    .description('create a document from a Yjs update or from JSON (default: standard input)')
    .option('--merge', 'apply the update, whether or not the document exists')
    .addOption(new Option('--revive', 'create it even if it was deleted').conflicts('merge'))
    .action(async (room: string, file: string | undefined, options: PutOptions) =>
      (await load()).put(configuration(), room, localPath(file ?? '-'), options),
    )
  addContentCommands(docs, configuration)
  addHistoryCommands(docs, configuration)
  docs
    .command('delete <room>')
    .description('delete a document for good, with its versions and metadata')
    .action(async (room: string) => (await load()).remove(configuration(), room))
  docs
    .command('versions <room>')
    .description("print a document's versions, newest first")
    .option('--json', 'as JSON')
    .action(async (room: string, format: Format) => (await load()).versions(configuration(), room, format))
  docs
    .command('rename-version <room> <version> <name>')
    .description('rename a version, and keep it if it was automatic')
    .action(async (room: string, version: string, name: string) =>
      (await load()).renameVersion(configuration(), room, version, name),
    )
  docs
    .command('delete-version <room> <version>')
    .description('delete a version for good')
    .action(async (room: string, version: string) => (await load()).deleteVersion(configuration(), room, version))
  docs
    .command('history <room>')
    .description('print who changed a document, newest first')
    .option('--from <moment>', 'only since this ISO time, change or version')
    .option('--to <moment>', 'only up to this one')
    .option('--user <user>', "only this user's changes")
    .option('--limit <n>', 'how many (default: 50)', Number)
    .option('--cursor <cursor>', 'from the page before')
    .option('--json', 'as JSON')
    .action(async (room: string, options: TimelineOptions) =>
      (await import('./commands/timeline.ts')).timeline(configuration(), room, options),
    )
  docs
    .command('erase-history <room>')
    .description("erase a document's history for good, with all that was deleted in it")
    .option('--before <moment>', 'the first moment to keep (default: the present)')
    .action(async (room: string, options: { before?: string }) =>
      (await import('./commands/timeline.ts')).erase(configuration(), room, options),
    )
  docs
    .command('meta <room> [key]')
    .description("print the keys of a document's metadata, or one value")
    .option('--json', 'the keys as JSON')
    .action(async (room: string, key: string | undefined, format: Format) =>
      (await load()).meta(configuration(), room, key, format),
    )
  docs
    .command('presence <room>')
    .description('print the users who are connected, on all servers')
    .option('--json', "as JSON, with each client's presence")
    .action(async (room: string, format: Format) => (await load()).presence(configuration(), room, format))
  docs
    .command('restore <room> <version>')
    .description("bring back a version's content, or with history that of an ISO time or a change, as a new edit")
    .addOption(rootsOption())
    .action(async (room: string, version: string, { root }: { root?: string[] }) =>
      (await load()).restore(configuration(), room, version, root),
    )
}

function addImportCommands(parent: Command, configuration: () => Configuration): void {
  const sources = [
    ['y-redis', '[store]', 'from its Redis and its store (default: the one in the settings)'],
    ['hocuspocus', '<source>', 'from a SQLite file, or from s3://bucket/prefix'],
    ['y-sweet', '<source>', 'from its folder, or from s3://bucket/prefix'],
    ['mongodb', '<file>', "from y-mongodb-provider: a mongoexport file, or its database's mongodb:// URL"],
    ['files', '<folder>', 'from V1 or V2 updates, one file for each document'],
  ] as const
  for (const [kind, argument, description] of sources) {
    parent
      .command(`${kind} ${argument}`)
      .description(description)
      .option('--dry-run', 'read and compare everything, but write no document')
      .action(async (place: string | undefined, options: { dryRun?: boolean }) =>
        (await import('./commands/import.ts')).runImport(configuration(), kind, place ?? '', options),
      )
  }
}
