// Installs the services that tests run against, or says how to.
import { spawnSync } from 'node:child_process'
import { findProgram, PROGRAMS } from '../test/support/services/programs.js'

const missing = () => Object.keys(PROGRAMS).filter((name) => !findProgram(name))
const packagesFor = (names) => [...new Set(names.flatMap((name) => PROGRAMS[name].packages))]

function apt(...args) {
  const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o=Dpkg::Use-Pty=0', ...args]
  const [program, ...rest] = process.getuid?.() === 0 ? command : ['sudo', '-n', ...command]
  spawnSync(program, rest, { stdio: ['ignore', 'ignore', 'inherit'] })
}

if (missing().length > 0 && findProgram('apt-get')) {
  console.error(`Installing ${packagesFor(missing()).join(', ')}`)
  apt('update')
  apt('install', '-y', '--no-install-recommends', ...packagesFor(missing()))
}
if (missing().length > 0) {
  console.error(`The tests need ${missing().join(', ')}, which could not be installed. On Debian, run:\n`)
  console.error(`  sudo apt-get install --no-install-recommends ${packagesFor(missing()).join(' ')}\n`)
  console.error('Elsewhere, put these programs on PATH, or run the tests in a Debian container.')
  process.exit(1)
}
