import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

const PACKET = 4096

/** A TCP link to a local port whose open connections can go silent while new ones work, as after a failover. */
export async function fadingLinkTo(targetPort, onStop) {
  const pairs = new Set()
  const link = {
    /** In bytes a second, for each connection. */
    speed: { up: Infinity, down: Infinity },
    /** A connection goes silent once it has brought the client this many bytes. It happens once. */
    silentAfter: Infinity,
    /** Whether new connections are silent too. */
    isSilent: false,
    connections: 0,
    silence: () => pairs.forEach((pair) => (pair.isSilent = true)),
  }

  async function forward(pair, from, to, direction) {
    for await (const chunk of from) {
      for (let start = 0; start < chunk.length && !to.destroyed; start += PACKET) {
        const packet = chunk.subarray(start, start + PACKET)
        if (link.speed[direction] < Infinity) await sleep((packet.length * 1000) / link.speed[direction])
        if (direction === 'down' && (pair.bytes += packet.length) > link.silentAfter) {
          link.silentAfter = Infinity
          pair.isSilent = true
        }
        if (!pair.isSilent) to.write(packet)
      }
    }
  }

  const server = createServer((client) => {
    const target = connect(targetPort, '127.0.0.1')
    const pair = { isSilent: link.isSilent, bytes: 0, end: () => [client, target].forEach((each) => each.destroy()) }
    for (const socket of [client, target]) socket.setNoDelay().on('error', pair.end)
    pairs.add(pair)
    link.connections++
    forward(pair, client, target, 'up').then(pair.end, pair.end)
    forward(pair, target, client, 'down').then(() => pair.isSilent || client.end(), pair.end)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onStop(() => {
    server.close()
    for (const pair of pairs) pair.end()
  })
  return Object.assign(link, { port: server.address().port })
}
