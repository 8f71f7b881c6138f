import { yjsOf } from './clients.js'
import { until } from './until.js'

/** Everyone types until `stop`, which waits for them to converge and gives their text. */
export function keepTyping(cluster, clients) {
  const timer = setInterval(() => clients.forEach((client) => client.type('x')), 10)
  cluster.onStop(() => clearInterval(timer))
  const clockOf = ({ doc }, author) => {
    const Y = yjsOf(doc)
    return Y.decodeStateVector(Y.encodeStateVector(doc)).get(author.doc.clientID) ?? 0
  }

  /** Until all that was typed before this call, and `more` keys of each, have reached everyone. */
  async function untilDelivered(more) {
    const targets = clients.map((author) => [author, clockOf(author, author) + more])
    await until(() => clients.every((client) => targets.every(([author, clock]) => clockOf(client, author) >= clock)), {
      timeout: 30_000,
    })
  }

  return {
    untilFlowing: () => untilDelivered(5),
    async stop() {
      clearInterval(timer)
      await untilDelivered(0)
      return clients[0].text.toString()
    },
  }
}
