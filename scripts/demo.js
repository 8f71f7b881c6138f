// What the demos that start a yrelay of their own have in common.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { devNull } from 'node:os'
import { program } from 'commander'
import { root } from './files.js'

export const YRELAY = `${root}dist/cli/main.js`

/** Answers --help, and gives the ports of the app and of its yrelay. */
export function readPorts(script, description) {
  program
    .name(`npm run ${script} --`)
    .description(`${description} It listens on APP_PORT, or 5173, and starts a yrelay on PORT, or 3002.`)
    .parse()
  const { APP_PORT, PORT, YRELAY_PORT, YRELAY_ONLY = '' } = process.env
  const plainPort = /^(true|1|yes|on|y|enabled)$/i.test(YRELAY_ONLY) ? undefined : PORT
  return { appPort: APP_PORT || '5173', relayPort: YRELAY_PORT || plainPort || '3002' }
}

export async function listen(app, port) {
  try {
    await once(app.listen(Number(port), '127.0.0.1'), 'listening')
  } catch (error) {
    program.error(`The demo cannot listen; check APP_PORT: ${error.message}`)
  }
}

/** It ends with this process, and this process with it. */
export function startRelay(settings) {
  // With the prefix, so that no variable of the user's wins over them.
  const own = Object.entries({ HOST: '127.0.0.1', ...settings }).map(([name, value]) => [`YRELAY_${name}`, value])
  const env = { ...process.env, ...Object.fromEntries(own) }
  // Not .env, whose keys and services are meant for another server.
  const relay = spawn(process.execPath, [YRELAY, '--dotenv', devNull], { env, stdio: 'inherit' })
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => relay.kill(signal))
  relay.on('exit', (code) => process.exit(code ?? 1))
}
