import { describe, expect } from 'vitest'
import { apiOf, follow, SETUPS } from '../support/api.js'
import { sign, startCallback } from '../support/auth.js'
import { textOf, typing, updatesOf, updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'

const untilReads = (text, ...streams) => until(() => textOf(...streams.flatMap(({ updates }) => updates)) === text)
const lastProblem = ({ events }) => [events.at(-1).event, JSON.parse(events.at(-1).data).code]

describe.each(SETUPS)('%s', (_, test) => {
  test('events give the document and each change, and resume on another server', async ({ cluster }) => {
    const [one, other] = await cluster.servers(2)
    const documents = cluster.documents()
    const long = 'a'.repeat(500_000)
    const [first, ...edits] = updatesOf(...[long, 'b', 'c', 'd'].map(typing), (doc) =>
      doc.getText('text').delete(0, long.length),
    )
    await documents.apply('room', first)
    const live = await follow(cluster, one, 'room')
    await untilReads(long, live)
    await documents.apply('room', edits[0])
    await untilReads(`${long}b`, live)
    live.stop()
    const resume = () => follow(cluster, other, 'room', { 'last-event-id': live.events.at(-1).id })

    await documents.apply('room', edits[1])
    const fromLog = await resume()
    await untilReads(`${long}bc`, live, fromLog)
    expect(fromLog.updates).toEqual([Buffer.from(edits[1])])
    fromLog.stop()

    for (const edit of edits.slice(2)) await documents.apply('room', edit)
    const { log } = cluster.worker()
    await until(async () => (await log.rooms({ prefix: '', after: '', limit: 1 })).length === 0)
    const fromStore = await resume()
    await untilReads('bcd', live, fromStore)
    await untilReads('bcd', await follow(cluster, one, 'room', { 'last-event-id': 'nonsense~1~!' }))

    await documents.delete('room')
    await fromStore.ended
    expect(lastProblem(fromStore)).toEqual(['problem', 'deleted'])
  })
})

test('a recheck on another server ends the stream and the socket of someone who lost access', async ({ cluster }) => {
  const callback = await startCallback(cluster, { reader: 'read-only' })
  const [one, other] = await cluster.servers(2, { auth: callback.auth })
  const token = sign({ sub: 'reader' })
  const stream = await follow(cluster, one, 'room', { query: `?token=${token}` })
  const client = await cluster.join(one, 'room', { token })
  delete callback.access.reader
  await apiOf(other, sign({ sub: 'backend', yrooms: { room: 'admin' } })).post('/docs/room/recheck')
  await stream.ended
  expect(lastProblem(stream)).toEqual(['problem', 'forbidden'])
  await until(() => client.closes[0]?.code === 4403)
})

test('a stream that was left, or only asked for with HEAD, follows nothing any more', async ({ cluster }) => {
  const server = await cluster.server()
  await apiOf(server).patch('/docs/room', updateWith('x'))
  let subscriptions = 0
  server.log.faults.subscribe = (subscribe) => {
    const subscription = subscribe()
    subscriptions++
    return { confirm: () => subscription.confirm(), close: () => (subscriptions--, subscription.close()) }
  }
  const stream = await follow(cluster, server, 'room')
  expect(subscriptions).toBe(1)
  stream.stop()
  expect((await apiOf(server).call('HEAD', '/docs/room/events')).status).toBe(200)
  await until(() => subscriptions === 0, { timeout: 5000 })

  const last = await follow(cluster, server, 'room')
  await server.close()
  await last.ended
  expect([subscriptions, last.error]).toEqual([0, undefined])
})

test('a stream whose access is still being checked when the shutdown begins is turned away', async ({ cluster }) => {
  const [asked, answer] = [gate(), gate()]
  const server = await cluster.server({
    async authorize() {
      asked.open()
      await answer.opened
      return { user: 'ann', access: 'rw' }
    },
  })
  const following = follow(cluster, server, 'room')
  await asked.opened
  const closing = server.close()
  answer.open()
  expect((await following).status).toBe(503)
  await closing
})
