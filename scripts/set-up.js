// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work on a fresh clone.
import { execSync, fork } from 'node:child_process'
import { lastChange, root } from './files.js'

const BUILD_INPUTS = ['index.ts', 'cli', 'server', 'worker', 'shared', 'integrations', 'demos/editor', 'package.json']

function run(command) {
  execSync(command, { cwd: root, stdio: ['ignore', process.stderr, process.stderr] })
}

// Meanwhile, since it takes the longest. This process waits for it, and fails with it.
if (process.argv.includes('--services')) {
  fork(new URL('install-services.js', import.meta.url)).on('exit', (code) => (process.exitCode = code ?? 1))
}
if (lastChange('package-lock.json') > lastChange('node_modules/.package-lock.json')) {
  console.error('Installing dependencies')
  // Every native module comes prebuilt, so no install script has to run.
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error')
}
if (lastChange(...BUILD_INPUTS) > lastChange('dist/.built')) {
  console.error('Building')
  run('node scripts/build.js')
}
