import { setImmediate as nextTurn } from 'node:timers/promises'
import { once } from 'node:events'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { testWith } from '../support/test.js'
import { loadTrace, replay, TRACES, TRACES_NOTE } from '../support/traces.js'

const histories = TRACES.map((room) => {
  const trace = loadTrace(room)
  return { room, steps: replay(trace), endContent: trace.endContent }
})

/** Each step waits until what it builds on has come through the servers. */
async function type(client, steps) {
  const has = ([author, clock]) => Y.getState(client.doc.store, author) >= clock
  for (const [index, { update, needs }] of steps.entries()) {
    while (!needs.every(has)) await once(client.socket, 'message')
    Y.applyUpdate(client.doc, update)
    if (index % 100 === 0) await nextTurn()
  }
}

export function testHistoriesOn(store) {
  testWith({ store })(
    `on ${store}, three histories typed at once converge, and outlive Redis and every process (${TRACES_NOTE})`,
    { timeout: 240_000 },
    async ({ cluster }) => {
      const settings = { MAX_UPDATES_PER_SECOND: 1e6, REDIS_TASK_DEBOUNCE: 300 }
      const processes = await Promise.all(['server', 'server', 'worker'].map((role) => cluster.spawn(role, settings)))
      await Promise.all(
        histories.map(async ({ room, steps, endContent }) => {
          const clients = await Promise.all([0, 1].map((index) => cluster.join(processes[index], room)))
          await Promise.all(
            clients.map((client, index) =>
              type(
                client,
                steps.filter(({ agent }) => agent === index),
              ),
            ),
          )
          for (const client of clients) await client.untilText(endContent, { timeout: 120_000 })
          for (const client of clients) expect(client.closes).toEqual([])
          for (const client of clients) client.destroy()
        }),
      )

      await cluster.untilDrained({ timeout: 60_000 })
      await Promise.all(processes.map((child) => child.stop()))
      await cluster.redis.call('FLUSHALL')
      const server = await cluster.spawn('server')
      for (const { room, endContent } of histories)
        expect((await cluster.join(server, room)).syncs).toEqual([endContent])
    },
  )
}
