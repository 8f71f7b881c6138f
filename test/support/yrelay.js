import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Child } from './services/child.js'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
const MAIN = 'dist/cli/main.js'

/** Only what is given: a developer's own variables must not reach a test. */
const environment = (settings) => ({ PATH: process.env.PATH, AWS_EC2_METADATA_DISABLED: 'true', ...settings })

/** Starts the built command, of this project or of the copy at `root`. */
export function spawnYrelay(args, settings, { cwd, node = process.execPath, nodeFlags = [], root = ROOT }) {
  return new Child(node, [...nodeFlags, join(root, MAIN), ...args], { cwd, env: environment(settings) })
}

export async function untilListening(child, options) {
  const [, port] = await child.untilPrinted(/Listening on ws:\S+:(\d+)/, options)
  return Object.assign(child, { port: Number(port), url: `ws://127.0.0.1:${port}`, http: `http://127.0.0.1:${port}` })
}

/** Runs the built command to its end. */
export function runYrelay(args, settings, { cwd, input, encoding = 'utf8' }) {
  return new Promise((resolve) => {
    const options = { cwd, env: environment(settings), encoding, timeout: 120_000, maxBuffer: 2 ** 28 }
    const child = execFile(process.execPath, [ROOT + MAIN, ...args], options, (_, stdout, stderr) => {
      resolve({ code: child.exitCode, stdout, stderr: String(stderr) })
    })
    child.stdin.end(input)
  })
}
