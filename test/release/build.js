import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { run } from '../support/package.js'
import { ROOT } from '../support/yrelay.js'

export const RELEASE = '73f6f73'

/** Builds the release from git history, with the dependencies of its own lock file. Gives its root, below `folder`. */
export async function buildRelease(folder) {
  const [archive, root] = [join(folder, 'release.tar'), join(folder, 'release')]
  mkdirSync(root)
  await run(ROOT, 'git', 'archive', '--output', archive, RELEASE)
  await run(root, 'tar', '-xf', archive)
  await run(root, 'npm', 'ci', '--include=dev', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund')
  await run(root, process.execPath, 'scripts/build.js')
  return root
}
