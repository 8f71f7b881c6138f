import { Option, type Command } from 'commander'
import type { BlameOptions, CopyOptions, DiffOptions, RollbackOptions, TimelineOptions } from '../commands/history.ts'
import type { Configuration } from '../settings/read.ts'

const load = (): Promise<typeof import('../commands/history.ts')> => import('../commands/history.ts')
const format = (): Option =>
  new Option('--format <format>', 'of the result').choices(['text', 'json', 'html']).default('text')
const user = (): Option => new Option('--user <user>', 'whom the edit is credited to')

export function rootsOption(): Option {
  const add = (name: string, names: string[] = []): string[] => [...names, name]
  return new Option('--root <name>', 'only this root; may be repeated').argParser(add)
}

/** The commands of `yrelay docs` that list or erase changes, and that compare, undo, copy and merge. */
export function addHistoryCommands(docs: Command, configuration: () => Configuration): void {
  docs
    .command('history <room>')
    .description('print who changed a document, newest first')
    .option('--from <moment>', 'only since this ISO time, change or version')
    .option('--to <moment>', 'only up to this one')
    .option('--user <user>', "only this user's changes")
    .option('--limit <n>', 'how many (default: 50)', Number)
    .option('--cursor <cursor>', 'from the page before')
    .option('--json', 'as JSON')
    .action(async (room: string, options: TimelineOptions) => (await load()).timeline(configuration(), room, options))
  docs
    .command('erase-history <room>')
    .description("erase a document's history for good, with all that was deleted in it")
    .option('--before <moment>', 'the first moment to keep (default: the present)')
    .action(async (room: string, options: { before?: string }) => (await load()).erase(configuration(), room, options))
  docs
    .command('diff <room> <root>')
    .description('print what changed in a root between two moments, and who changed it')
    .option('--from <moment>', 'an ISO time, a change or a version (default: the start of the history)')
    .option('--to <moment>', '(default: the present)')
    .addOption(format())
    .action(async (room: string, root: string, options: DiffOptions) =>
      (await load()).diff(configuration(), room, root, options),
    )
  docs
    .command('blame <room> <root>')
    .description('print who wrote each part of a root')
    .option('--at <moment>', 'as it was then')
    .addOption(format())
    .action(async (room: string, root: string, options: BlameOptions) =>
      (await load()).blame(configuration(), room, root, options),
    )
  docs
    .command('rollback <room>')
    .description("undo one user's edits, or those of a stretch of time, and keep all others")
    .option('--user <id>', 'whose edits to undo')
    .option('--from <moment>', 'only those from this ISO time on, or after this change or version')
    .option('--to <moment>', 'only those up to this one')
    .addOption(rootsOption())
    .option('--by <id>', 'who is credited with the rollback')
    .action(async (room: string, options: RollbackOptions) => (await load()).rollback(configuration(), room, options))
  docs
    .command('copy <room> <new-room>')
    .description('copy a document, without its history, versions or deleted content')
    .option('--at <moment>', 'as it was then')
    .addOption(user())
    .action(async (from: string, room: string, options: CopyOptions) =>
      (await load()).copy(configuration(), from, room, options),
    )
  docs
    .command('merge <copy> <room>')
    .description('give a document what its copy has and it lacks')
    .addOption(user())
    .action(async (from: string, room: string, options: CopyOptions) =>
      (await load()).merge(configuration(), from, room, options),
    )
}
