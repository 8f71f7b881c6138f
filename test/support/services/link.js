import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

const SLOW_PACKET = 2048

/**
 * A TCP link to a local port that can go wrong. Its `mode` is one of:
 * `up`; `down`, which refuses; `stalled`, which holds all bytes back; `lossy`, which delivers requests and breaks on their answers.
 */
export class Link {
  mode = 'up'
  /** Towards the client. */
  bytesPerSecond = Infinity
  #sockets = new Set()
  #server = createServer((socket) => this.#connect(socket))

  static async to(targetPort) {
    const link = Object.assign(new Link(), { targetPort })
    await once(link.#server.listen(0, '127.0.0.1'), 'listening')
    return Object.assign(link, { port: link.#server.address().port })
  }

  get url() {
    return `ws://127.0.0.1:${this.port}`
  }

  /** Breaks the connections that are open. */
  cut() {
    for (const socket of this.#sockets) socket.destroy()
  }

  close() {
    this.#server.close()
    this.cut()
  }

  #connect(client) {
    if (this.mode === 'down') return client.destroy()
    const target = connect(this.targetPort, '127.0.0.1')
    const breakBoth = () => [client, target].forEach((socket) => socket.destroy())
    for (const socket of [client, target]) {
      this.#sockets.add(
        socket
          .setNoDelay()
          .on('error', breakBoth)
          .on('close', () => this.#sockets.delete(socket)),
      )
    }
    this.#forward(client, target, false).then(breakBoth, breakBoth)
    this.#forward(target, client, true).then(breakBoth, breakBoth)
  }

  async #forward(from, to, isAnswer) {
    const write = (bytes) => new Promise((resolve) => to.write(bytes, resolve))
    for await (const chunk of from) {
      while (this.mode === 'stalled' && !to.destroyed) await sleep(10)
      if (this.mode === 'down' || (this.mode === 'lossy' && isAnswer)) return
      if (!isAnswer || this.bytesPerSecond === Infinity) {
        await write(chunk)
        continue
      }
      for (let start = 0; start < chunk.length && !to.destroyed; start += SLOW_PACKET) {
        const packet = chunk.subarray(start, start + SLOW_PACKET)
        await sleep((packet.length * 1000) / this.bytesPerSecond)
        await write(packet)
      }
    }
  }
}

/** A link that a test's cluster closes. */
export async function linkTo(cluster, port) {
  const link = await Link.to(port)
  cluster.onStop(() => link.close())
  return link
}
