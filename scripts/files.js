import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

/** When any of these files, or any file in these folders, last changed. Zero if there is none. */
export function lastChange(...paths) {
  const times = paths.map((path) => {
    const stats = statSync(join(root, path), { throwIfNoEntry: false })
    if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0
    return lastChange(...readdirSync(join(root, path)).map((name) => join(path, name)))
  })
  return Math.max(0, ...times)
}
