import { Option, type Command } from 'commander'
import { localPath } from '../arguments.ts'
import type { ListOptions, PutOptions } from '../commands/docs.ts'
import type { Configuration } from '../settings/read.ts'
import { addContentCommands } from './content.ts'
import { addHistoryCommands, rootsOption } from './history.ts'

export function addDocsCommands(docs: Command, configuration: () => Configuration): void {
  type Format = { json?: boolean }
  const load = (): Promise<typeof import('../commands/docs.ts')> => import('../commands/docs.ts')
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
