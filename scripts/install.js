import { execSync } from 'node:child_process'
import { root } from './files.js'

/** Prints to standard error, since the output of `npm pack` or of the command that follows may be piped. */
export function run(command) {
  execSync(command, { cwd: root, stdio: ['ignore', process.stderr, process.stderr] })
}

export function install() {
  console.error('Installing dependencies')
  // Every native module comes prebuilt, so no install script has to run.
  // The last flags undo those that npm hands down, as from `npm pack --dry-run` or `npm install --global`.
  run(
    'npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error --dry-run=false --global=false --location=project',
  )
}
