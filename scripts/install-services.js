// Installs the services that tests run against, or says how to.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync } from 'node:fs'
import { findProgram, PROGRAMS } from '../test/support/services/programs.js'

const START_POLICY = '/usr/sbin/policy-rc.d'
const BOOT_UNITS = '/etc/systemd/system/multi-user.target.wants'

const missing = () => Object.keys(PROGRAMS).filter((name) => !findProgram(name))
const packagesFor = (names) => [...new Set(names.flatMap((name) => PROGRAMS[name].packages))]

function asRoot(command, input) {
  const [program, ...rest] = process.getuid?.() === 0 ? command : ['sudo', '-n', ...command]
  spawnSync(program, rest, { input, stdio: ['pipe', 'ignore', 'inherit'] })
}

function apt(...args) {
  asRoot(['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o=Dpkg::Use-Pty=0', ...args])
}

/** Debian starts each service that it installs, now and at every boot. Tests start their own. */
function withoutStartingServices(install) {
  const bootUnits = () => (existsSync(BOOT_UNITS) ? readdirSync(BOOT_UNITS) : [])
  const before = bootUnits()
  const hasOwnPolicy = existsSync(START_POLICY)
  if (!hasOwnPolicy) {
    asRoot(['tee', START_POLICY], '#!/bin/sh\nexit 101\n')
    asRoot(['chmod', '755', START_POLICY])
  }
  // Ctrl-C ends apt alone, so that the policy is not left behind.
  process.once('SIGINT', () => process.exit(130))
  install()
  if (!hasOwnPolicy) asRoot(['rm', '-f', START_POLICY])
  for (const unit of bootUnits()) if (!before.includes(unit)) asRoot(['rm', `${BOOT_UNITS}/${unit}`])
}

if (missing().length > 0 && findProgram('apt-get')) {
  console.error(`Installing ${packagesFor(missing()).join(', ')}`)
  apt('update')
  withoutStartingServices(() => apt('install', '-y', '--no-install-recommends', ...packagesFor(missing())))
}
if (missing().length > 0) {
  console.error(`The tests need ${missing().join(', ')}, which could not be installed. On Debian, run:\n`)
  console.error(`  sudo apt-get install --no-install-recommends ${packagesFor(missing()).join(' ')}\n`)
  console.error('Elsewhere, put these programs on PATH, or run the tests in a Debian container.')
  process.exit(1)
}
