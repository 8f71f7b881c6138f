import { expect } from 'vitest'
import { freePort } from '../support/services/child.js'
import { PROXIES } from '../support/services/proxies.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const CLIENTS = 200
const ROOMS = 40
const PROVIDERS = ['y-websocket 3', 'y-websocket 1.5', 'Hocuspocus 4']
const KEYSTROKE_INTERVAL = 500

test('behind nginx, every server restarts while 200 people type', { timeout: 120_000 }, async ({ cluster }) => {
  const startServer = (PORT) => cluster.spawn('server', { PORT, REDIS_TASK_DEBOUNCE: 1000 })
  const servers = [await startServer(await freePort()), await startServer(await freePort())]
  await cluster.spawn('worker', { REDIS_TASK_DEBOUNCE: 1000 })
  const ports = servers.map(({ port }) => port)
  const nginx = await PROXIES.nginx(cluster, ports)
  const people = await Promise.all(Array.from({ length: CLIENTS }, (_, index) => startTyping(cluster, nginx, index)))

  for (const server of servers) {
    const start = performance.now()
    expect(await server.stop('SIGTERM')).toBe(0)
    await startServer(server.port)
    await until(() => people.every(({ client }) => client.isSynced))

    // Sent away together, they would all be back within a few milliseconds of each other.
    const times = people.map(({ dialledAt }) => dialledAt).filter((time) => time > start)
    times.sort((a, b) => a - b)
    expect(times.length).toBeGreaterThanOrEqual(CLIENTS / 4)
    expect(times[Math.floor(times.length * 0.9)] - times[Math.floor(times.length * 0.1)]).toBeGreaterThan(500)
  }

  for (const person of people) person.stop()
  expect(new Set(people.flatMap(({ client }) => client.closes.map(({ code }) => code)))).toEqual(new Set([1012]))
  expect(people.flatMap(({ client }) => client.refusals)).toEqual([])
  for (const room of new Set(people.map((person) => person.room))) {
    const members = people.filter((person) => person.room === room)
    const typed = members.flatMap((member) => member.typed)
    await until(() => members.every(({ client }) => client.text.length === typed.join('').length))
    const text = members[0].client.text.toString()
    expect(text.match(/\S+ /g).sort()).toEqual(typed.sort())
    for (const { client } of members) expect(client.text.toString()).toBe(text)
    await cluster.untilStored(text, room)
  }
})

async function startTyping(cluster, proxy, index) {
  const room = `team/../room ${index % ROOMS}`
  const client = await cluster.join(proxy, room, { provider: PROVIDERS[index % PROVIDERS.length] })
  const typed = []
  const typing = setInterval(() => {
    typed.push(`${index}.${typed.length} `)
    client.type(typed.at(-1))
  }, KEYSTROKE_INTERVAL + index)
  const stop = () => clearInterval(typing)
  cluster.onStop(stop)
  const person = { room, client, typed, stop, dialledAt: 0 }
  client.server = {
    // A client reads this each time that it dials.
    get url() {
      person.dialledAt = performance.now()
      return proxy.url
    },
  }
  return person
}
