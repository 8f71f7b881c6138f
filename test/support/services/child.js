import { spawn } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { once } from 'node:events'
import { until } from '../until.js'

const running = new Set()
process.setMaxListeners(0).on('exit', () => running.forEach((child) => child.kill('SIGKILL')))

/** A process that ends, at the latest, with this one. */
export class Child {
  output = ''
  #process

  constructor(program, args, options = {}) {
    this.#process = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options })
    running.add(this.#process)
    for (const stream of [this.#process.stdout, this.#process.stderr])
      stream.on('data', (text) => (this.output += text))
    /** Gives the exit code, or the signal. */
    this.exited = once(this.#process, 'close').then(([code, signal]) => {
      running.delete(this.#process)
      return code ?? signal
    })
  }

  get pid() {
    return this.#process.pid
  }

  get isRunning() {
    return running.has(this.#process)
  }

  untilPrinted(pattern, options) {
    return until(() => {
      const match = pattern.exec(this.output)
      if (!match && !this.isRunning) throw new Error(`${this.#process.spawnargs.join(' ')} ended:\n${this.output}`)
      return match
    }, options)
  }

  signal(signal) {
    this.#process.kill(signal)
  }

  stop(signal = 'SIGKILL') {
    this.signal(signal)
    return this.exited
  }
}

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'yrelay-'))
  return { path, remove: () => rmSync(path, { recursive: true, force: true, maxRetries: 5 }) }
}

/**
 * Below the ports that the system hands out by itself, so that a service can stop and start again on it,
 * and low enough for a Redis Cluster's second port, which is 10,000 higher.
 */
export async function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 10_000)
    const server = createServer().listen(port, '127.0.0.1')
    try {
      await once(server, 'listening')
      await once(server.close(), 'close')
      return port
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error
    }
  }
}
