import { Option, type Command } from 'commander'
import { EDITOR_NAMES, FORMAT_NAMES } from '../../shared/content/requests.ts'
import { localPath } from '../arguments.ts'
import type { ReadOptions, WriteOptions } from '../commands/content.ts'
import type { Configuration } from '../settings/read.ts'

const load = (): Promise<typeof import('../commands/content.ts')> => import('../commands/content.ts')
const format = (): Option => new Option('--format <format>', 'of the content').choices(FORMAT_NAMES).default('json')
const editor = (): Option =>
  new Option('--editor <editor>', 'needed for rich text in an empty root').choices(EDITOR_NAMES)

/** The commands of `yrelay docs` that work on one root. */
export function addContentCommands(docs: Command, configuration: () => Configuration): void {
  docs
    .command('roots <room>')
    .description("print a document's roots, each with its editor")
    .option('--json', 'as JSON')
    .action(async (room: string, options: { json?: boolean }) => (await load()).roots(configuration(), room, options))
  docs
    .command('read <room> <root>')
    .description("print a root as its editor's JSON, text, Markdown or HTML")
    .addOption(format())
    .addOption(editor())
    .option('--from-version <version>', 'as it was in this version')
    .option('--at <moment>', 'as it was at an ISO time, or after a change')
    .option('--pin', 'print a base for a later write, on standard error')
    .option('--etag', 'print its ETag, on standard error')
    .action(async (room: string, root: string, options: ReadOptions) =>
      (await load()).read(configuration(), room, root, options),
    )

  function addWrite(name: 'write' | 'patch', description: string): Command {
    return docs
      .command(`${name} <room> <root> [file]`)
      .description(`${description} (default: standard input)`)
      .addOption(editor())
      .option('--base <base>', 'from read --pin: keep what others have done since')
      .option('--if-match <etag>', 'from read --etag: only if the root has not changed since')
      .option('--user <user>', 'whom the edit is credited to')
      .action(async (room: string, root: string, file: string | undefined, options: WriteOptions) =>
        (await load())[name](configuration(), { room, root, file: localPath(file ?? '-') }, options),
      )
  }
  addWrite('write', 'make a root equal to a file, by the smallest edit').addOption(format())
  addWrite('patch', 'apply { "edits": […] } or a JSON Patch from a file')
}
