import type { Command } from 'commander'
import type { Configuration } from '../settings/read.ts'

export function addImportCommands(parent: Command, configuration: () => Configuration): void {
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
        (await import('../commands/import.ts')).runImport(configuration(), kind, place ?? '', options),
      )
  }
}
