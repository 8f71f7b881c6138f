import { existsSync, readFileSync } from 'node:fs'
import { opendir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { localPath } from '../arguments.ts'
import { MANIFEST, INDEX } from '../backup/format.ts'
import { Mistake } from '../mistake.ts'
import { unreadable, type SourceDocument } from './source.ts'
import { readUpdate } from './updates.ts'

/** Any other ending, as in `report.2024`, is part of the name. */
const EXTENSION = /\.(yjs|ydoc|bin|update)$/i

/** A file's path below the folder is its document's name. */
export async function* source(folder: string): AsyncGenerator<SourceDocument> {
  if ([MANIFEST, INDEX].every((file) => existsSync(join(folder, file))))
    throw new Mistake(`${folder} is a backup, which \`yrelay restore\` reads.`)
  yield* walk(localPath(folder), '')
}

async function* walk(root: string, below: string): AsyncGenerator<SourceDocument> {
  for await (const entry of await opendir(join(root, below))) {
    if (entry.name.startsWith('.')) continue
    const path = below + entry.name
    if (!entry.isDirectory()) {
      yield { label: path, room: () => path.replace(EXTENSION, ''), parts: () => partsOf(join(root, path)) }
      continue
    }
    try {
      yield* walk(root, `${path}/`)
    } catch (cause) {
      yield unreadable(path, new Error('the folder cannot be read', { cause }))
    }
  }
}

async function partsOf(file: string): ReturnType<SourceDocument['parts']> {
  // Reading a named pipe would wait for ever.
  const stats = await stat(file)
  if (!stats.isFile()) throw new Error('it is not a file')
  return [{ bytes: stats.size, read: () => readUpdate(readFileSync(file)) }]
}
