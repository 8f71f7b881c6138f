import { join } from 'node:path'
import { run } from '../package.js'
import { findProgram } from './programs.js'

/** Installs programs, or versions, that Debian lacks into `folder`, and gives the folder that holds them. */
export async function fromCondaForge(folder, ...packages) {
  const micromamba = findProgram('micromamba')
  if (!micromamba) throw new Error(`This test installs ${packages.join(', ')} with micromamba, which is not on PATH.`)
  const channel = ['--override-channels', '--channel', 'conda-forge']
  await run('.', micromamba, 'create', '--yes', '--quiet', '--prefix', folder, ...channel, ...packages)
  return join(folder, 'bin')
}
