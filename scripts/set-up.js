// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work on a fresh clone.
import { fork } from 'node:child_process'
import { lastChange } from './files.js'
import { install, run } from './install.js'

const BUILD_INPUTS = [
  'index.ts',
  'cli',
  'server',
  'worker',
  'shared',
  'integrations',
  'demos/editor',
  'demos/auth-express',
  'demos/encrypted',
  'package.json',
]

// Meanwhile, since it takes the longest. This process waits for it, and fails with it.
if (process.argv.includes('--services')) {
  fork(new URL('install-services.js', import.meta.url)).on('exit', (code) => (process.exitCode = code ?? 1))
}
if (lastChange('package-lock.json') > lastChange('node_modules/.package-lock.json')) install()
if (lastChange(...BUILD_INPUTS) > lastChange('dist/.built')) {
  console.error('Building')
  run('node scripts/build.js')
}
