import * as encoding from 'lib0/encoding'
import { expect } from 'vitest'
import { createExtension } from '../../integrations/hocuspocus/index.ts'
import { encodePresence } from '../../shared/live/presence-entries.ts'
import { shareSocket, startHocuspocus, untilEvent, untilSaved } from '../support/hocuspocus.js'
import { recordMetrics } from '../support/recorded-metrics.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

const MiB = 1024 * 1024
const LARGE = JSON.stringify({ shapes: 'x'.repeat(60_000) })

/** A y-websocket message, or with `address` a Hocuspocus one. */
function presenceOf(entries, address) {
  return encoding.encode((encoder) => {
    if (address) encoding.writeVarString(encoder, address)
    encoding.writeVarUint(encoder, 1)
    encoding.writeVarUint8Array(encoder, encodePresence(entries))
  })
}

const clients = (first, count, state) =>
  Array.from({ length: count }, (_, index) => ({ client: first + index, clock: 1, state }))

/** Opens a Hocuspocus address without a token. */
const step1For = (address) =>
  Buffer.concat([encoding.encode((encoder) => encoding.writeVarString(encoder, address)), wire.step1()])

const dropLines = ({ lines }) => lines.filter(({ message }) => message.startsWith('Dropped'))

/** Hears a room's news as another server does, and lists the size of each and when it came. */
async function overhear(cluster, room = 'room') {
  const heard = []
  const onNotice = ({ type, message }) => heard.push({ type, bytes: message?.length ?? 0, at: performance.now() })
  await cluster.openLog().subscribe(room, onNotice).confirm()
  return heard
}

test.for(['y-websocket 3', 'Hocuspocus 4', 'Hocuspocus 2', 'the extension'])(
  'with %s, a state that is too large is dropped, the last one stays, and editing goes on',
  async (provider, { cluster }) => {
    const metrics = recordMetrics()
    const options = { log: cluster.openLog(), store: cluster.openStore(), logger: cluster.logger, metrics }
    const isExtension = provider === 'the extension'
    const server = await (isExtension
      ? startHocuspocus(cluster, 'Hocuspocus server 4', { extensions: [createExtension(options)] })
      : cluster.server(options))
    const author = await cluster.join(server, 'room', { provider: isExtension ? 'Hocuspocus 4' : provider })
    const witness = await cluster.join(await cluster.server())
    author.awareness.setLocalState({ name: 'before' })
    await until(() => String(witness.others) === 'before')

    for (const letter of 'abc') author.awareness.setLocalState({ name: 'large', shapes: letter.repeat(70_000) })
    author.type('goes on')
    await witness.untilText('goes on')
    const clockIn = ({ awareness }) => awareness.meta.get(author.doc.clientID).clock
    await until(() => clockIn(witness) === clockIn(author))
    expect(witness.others).toEqual(['before'])

    author.awareness.setLocalState({ name: 'after' })
    await until(() => String(witness.others) === 'after')
    expect([author.closes, author.denials]).toEqual([[], []])
    expect(dropLines(cluster)).toMatchObject([{ room: 'room', cause: 'state-too-large' }])
    expect(metrics.counts['presence_drops state-too-large']).toBe(3)
  },
)

test('the other states in a message are taken, and too many end no session', async ({ cluster }) => {
  const metrics = recordMetrics()
  const server = await cluster.server({ metrics })
  const [socket, witness] = await Promise.all([dial(`${server.url}/room`), cluster.join(server)])
  socket.send(presenceOf(clients(1000, 100_000, '{}')))
  socket.send(presenceOf([...clients(1, 1, `"${'x'.repeat(70_000)}"`), ...clients(2, 100, '{"name":"tab"}')]))
  await until(() => witness.others.length === 64)
  expect(metrics.counts).toEqual({ 'presence_drops state-too-large': 1, 'presence_drops too-many-clients': 100_036 })
  expect(socket.readyState).toBe(socket.OPEN)
})

test('the limit on clients counts all the sessions of a socket', async ({ cluster }) => {
  const metrics = recordMetrics()
  const server = await cluster.server({ metrics })
  const socket = await dial(server.url)
  for (let session = 0; session < 12; session++) {
    socket.send(step1For(`room\0${session}`))
    socket.send(presenceOf(clients(1 + session * 64, 64, '{}'), `room\0${session}`))
  }
  await until(() => metrics.counts['presence_drops too-many-clients'] === 704)
  expect((await cluster.documents().presence('room')).length).toBe(64)
})

test('one socket has presence in hundreds of rooms, up to a bound in bytes that closing a room frees', async ({
  cluster,
}) => {
  const metrics = recordMetrics()
  const socket = shareSocket(cluster, await cluster.server({ metrics }), 'Hocuspocus 4')
  const providers = await Promise.all(Array.from({ length: 200 }, (_, index) => socket.join(`room ${index}`)))
  const [documents, last] = [cluster.documents(), providers.at(-1)]
  const lengthInLast = async () => (await documents.presence('room 199'))[0]?.state.name?.length
  for (const provider of providers) provider.setAwarenessField('name', 'Ada')
  await until(async () => (await lengthInLast()) === 3)
  expect(dropLines(cluster)).toEqual([])

  for (const provider of providers) provider.setAwarenessField('name', 'x'.repeat(50_000))
  await until(() => metrics.counts['presence_drops socket-full'] >= 30)
  expect(await lengthInLast()).toBe(3)
  providers[0].destroy()
  await until(() => metrics.gauges.rooms() === 199)
  last.setAwarenessField('name', 'y'.repeat(50_000))
  await until(async () => (await lengthInLast()) === 50_000)
})

test('a room’s presence is bounded at the cost of those who hold the most, and its news is in parts', async ({
  cluster,
}) => {
  const metrics = recordMetrics()
  const [one, two] = [await cluster.server({ metrics }), await cluster.server()]
  const heard = await overhear(cluster)
  const early = await cluster.join(one, 'room', { provider: 'Hocuspocus 4' })
  early.awareness.setLocalState({ name: 'early', shapes: 'x'.repeat(62_000) })
  for (let index = 0; index < 5; index++)
    (await dial(`${one.url}/room`)).send(presenceOf(clients(1 + index * 64, 64, LARGE)))
  await until(() => metrics.counts['presence_drops room-full'] >= 180)
  const late = await cluster.join(one, 'room', { provider: 'Hocuspocus 4' })
  late.awareness.setLocalState({ name: 'late' })

  const far = await cluster.join(two, 'room', { provider: 'Hocuspocus 4' })
  await until(() => String(far.others) === 'early,late')
  const present = await cluster.documents().presence('room')
  expect(present.flatMap(({ state }) => state.name ?? []).sort()).toEqual(['early', 'late'])
  expect(JSON.stringify(present).length).toBeLessThan(8 * MiB)
  expect(Math.max(...heard.map(({ bytes }) => bytes))).toBeLessThan(MiB / 4)
  expect(heard.filter(({ type }) => type === 'interrupted')).toEqual([])
})

test('a burst of large stateless messages is paced and stays in order, and one too large ends nothing', async ({
  cluster,
}) => {
  const padded = (index) => `${index}`.padEnd(index % 4 === 3 ? 0 : MiB)
  function onStateless({ payload, broadcast }) {
    if (payload !== 'burst') return broadcast(payload)
    for (let index = 0; index < 12; index++) broadcast(padded(index))
  }
  const server = await cluster.server({ onStateless })
  const heard = await overhear(cluster)
  const provider = await shareSocket(cluster, server, 'Hocuspocus 4').join('room')
  const start = performance.now()
  provider.sendStateless('x'.repeat(2 * MiB))
  provider.sendStateless('burst')
  await untilEvent(provider, 'stateless 11')
  const payloads = provider.events.flatMap((event) => /^stateless (\d+)/.exec(event)?.[1] ?? [])
  expect(payloads).toEqual(Array.from({ length: 12 }, (_, index) => `${index}`))
  const large = await until(() => heard.filter(({ bytes }) => bytes > MiB).at(8))
  // A lower bound, which no slow machine can break: 2 MiB at once, and the rest at 8 MiB a second.
  expect(large.at - start).toBeGreaterThan(850)
  provider.text.insert(0, 'goes on')
  await untilSaved(provider)
  expect(provider.events).not.toContain('close')
})
