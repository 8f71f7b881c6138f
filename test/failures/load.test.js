import { expect } from 'vitest'
import { peakOf, retainedOf } from '../../bench/systems/processes.js'
import { updatesOf } from '../support/documents.js'
import { scrape, untilMonitored } from '../support/metrics.js'
import { linkTo } from '../support/services/link.js'
import { test, withEachProtocol } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

const MB = 1_000_000

withEachProtocol((test) => {
  test('a cursor goes when its socket is cut, and when its server is killed', async ({ cluster }) => {
    const [doomed, other] = await Promise.all([cluster.spawn('server'), cluster.server()])
    const link = await linkTo(cluster, doomed.port)
    const [a, b, witness] = await Promise.all([cluster.join(link), cluster.join(doomed), cluster.join(other)])
    a.awareness.setLocalState({ name: 'A' })
    b.awareness.setLocalState({ name: 'B' })
    await until(() => witness.others.length === 2)
    link.mode = 'down'
    link.cut()
    await until(() => String(witness.others) === 'B')
    await doomed.stop()
    // Well before the 30 s after which the client would drop it by itself.
    await until(() => witness.others.length === 0, { timeout: 15_000 })
    expect(witness.closes).toEqual([])
  })
})

test('cursor moves leave nothing in Redis', async ({ cluster }) => {
  const [one, two] = await cluster.servers(2)
  const [mover, witness] = await Promise.all([dial(`${one.url}/room`), cluster.join(two)])
  for (let move = 1; move <= 100_000; move++) mover.send(wire.presence(7, move, `{"name":"${move}"}`))
  await until(() => String(witness.others) === '100000')
  expect(await cluster.redis.call('DBSIZE')).toBe(0)
  expect(one.log.count('broadcast')).toBeLessThan(2000)
})

test(
  'in a crowd of stock clients echoes are not relayed, and the room next door goes on',
  { timeout: 120_000 },
  async ({ cluster }) => {
    const server = await cluster.spawn('server')
    const crowd = []
    while (crowd.length < 400)
      crowd.push(...(await Promise.all(Array.from({ length: 50 }, () => cluster.join(server)))))
    const [a, b, listener] = await Promise.all([
      cluster.join(server, 'next door'),
      cluster.join(server, 'next door'),
      dial(`${server.url}/room`),
    ])
    listener.send(wire.step1())
    await until(() => listener.received.length >= 2)

    for (const [index, client] of crowd.entries()) client.awareness.setLocalState({ name: `cursor ${index}` })
    a.type('still here')
    await b.untilText('still here')
    await until(() => crowd.every(({ awareness }) => awareness.getStates().size >= 400), {
      timeout: 60_000,
      interval: 100,
    })
    // An edit from each, behind its echoes, shows that the server has read them all.
    for (const client of crowd.slice(0, 20)) client.type('x')
    await crowd[0].untilText('x'.repeat(20))
    const heard = Buffer.concat(listener.received)
      .toString('latin1')
      .match(/cursor \d+/g)
    // Each once, and perhaps once more for a renewal.
    expect(heard.length).toBeLessThanOrEqual(800)
  },
)

test(
  'a client that stops reading is closed, and costs a bounded amount of memory',
  { timeout: 120_000 },
  async ({ cluster }) => {
    const settings = { MAX_DOCUMENT_BYTES: 1000 * MB }
    const server = await cluster.spawn('server', settings)
    const [author, stuck, reader] = await Promise.all([0, 1, 2].map(() => dial(`${server.url}/room`)))
    for (const socket of [stuck, reader]) socket.send(wire.step1())
    await until(() => stuck.received.length === 2 && reader.received.length === 2)
    stuck.pause()

    for (let sent = 0; sent < 200; sent++) {
      author.send(wire.update(updatesOf((doc) => doc.getMap().set('file', new Uint8Array(2 * MB)))[0]))
      await until(() => reader.received.splice(0).length > 0, { interval: 1 })
    }
    expect(server.output).toMatch(/Too slow: over 33554432 bytes behind/)
    expect(peakOf(server)).toBeLessThan(350 * MB)
    expect(reader.readyState).toBe(1)
  },
)

test(
  'after many joins and leaves, also with failing loads, nothing is left',
  { timeout: 120_000 },
  async ({ cluster }) => {
    const url = new URL(cluster.settings.POSTGRES)
    const link = await linkTo(cluster, Number(url.port))
    url.port = link.port
    const probe = ['--expose-gc', '--import', new URL('../../bench/systems/probe.js', import.meta.url).href]
    const server = await untilMonitored(
      await cluster.spawn('server', { POSTGRES: url.href, METRICS_PORT: 0 }, { nodeFlags: probe }),
    )
    cluster.worker()

    async function visit(room) {
      const socket = await dial(`${server.url}/${room}`)
      const refusals = server.output.length
      for (const message of [wire.step1(), wire.presence(7, 1, '{}')]) socket.send(message)
      if (room % 10 === 0) socket.send(wire.update(updatesOf((doc) => doc.getMap().set('a', 1))[0]))
      await until(() => socket.received.length >= 2 || server.output.length > refusals)
      socket.terminate()
    }

    async function leftAfterVisits(first, count) {
      for (let room = first; room < first + count; room += 50) {
        link.mode = room % 250 === 100 ? 'down' : 'up'
        await Promise.all(Array.from({ length: 50 }, (_, index) => visit(room + index)))
      }
      await until(async () => (await scrape(server)).yrelay_rooms === 0, { interval: 50 })
      await cluster.untilDrained()
      const metrics = await scrape(server)
      return {
        heap: await retainedOf(server),
        timers: metrics['nodejs_active_resources{type="Timeout"}'],
        sockets: metrics.yrelay_connections,
      }
    }

    const before = await leftAfterVisits(0, 1000)
    const after = await leftAfterVisits(1000, 1000)
    expect(server.output).toMatch(/store is unavailable/)
    // A room that stayed would be several KB.
    expect(after.heap - before.heap).toBeLessThan(1000 * 1000)
    expect([after.sockets, after.timers <= before.timers + 1]).toEqual([0, true])
    await until(async () => (await cluster.redis.call('PUBSUB', 'CHANNELS', '*:log:*')).length <= 1)
  },
)
