// Installs the editor on first use, so that nobody waits for it who does not run this demo.
import { execSync } from 'node:child_process'
import { lastChange } from '../../scripts/files.js'

const DEMO = 'demos/react-tiptap'

if (lastChange(`${DEMO}/package-lock.json`) > lastChange(`${DEMO}/node_modules/.package-lock.json`)) {
  console.error('Installing Tiptap')
  execSync('npm ci --ignore-scripts --no-audit --no-fund --loglevel=error', {
    cwd: new URL('.', import.meta.url),
    stdio: ['ignore', process.stderr, process.stderr],
  })
}
