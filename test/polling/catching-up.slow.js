import { expect, vi } from 'vitest'
import { LiveDocument } from '../../shared/live/live-document.ts'
import { linkTo } from '../support/services/link.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { untilSaved } from './support.js'

const test = testWith({ provider: 'HTTP' })
const KINDS = ['sync', 'poll', 'update', 'answer']

/** A load balancer that picks a server by the kind of request, and notes the kinds of those that were answered. */
function byKind(pick) {
  const answered = []
  async function balanced(url, request) {
    const kind = KINDS[request.body[4]]
    const response = await fetch(pick(kind, request).http + url.pathname, request)
    answered.push(kind)
    return response
  }
  return { fetch: balanced, count: (kind) => answered.filter((each) => each === kind).length }
}

test('a sync on one server settles the doubt of another', async ({ cluster }) => {
  const link = await linkTo(cluster, new URL(cluster.redis.url).port)
  const doubting = await cluster.server({ log: cluster.openLog({ url: `redis://127.0.0.1:${link.port}` }) })
  const other = await cluster.server()
  const { fetch, count } = byKind((kind) => (kind === 'poll' ? doubting : other))
  const ada = await cluster.join(other, 'room', { provider: 'HTTP', fetch, pollTime: 20 })
  ada.type('kept')
  await untilSaved(ada)
  await until(() => count('poll') > 3)
  const before = count('sync')
  link.cut()
  await until(() => count('sync') > before)
  const polls = count('poll')
  await until(() => count('poll') > polls + 10)
  expect(count('sync') - before).toBeLessThan(4)
})

test('a client that is told to sync again and again slows down', async ({ cluster }) => {
  const server = await cluster.server()
  const { fetch, count } = byKind((kind, { body }) => {
    // The cursor's version, so that no server can read it.
    if (kind === 'poll') body[7] = 99
    return server
  })
  const ada = await cluster.join(server, 'room', { provider: 'HTTP', fetch })
  const start = performance.now()
  await until(() => count('sync') >= 6)
  expect(performance.now() - start).toBeGreaterThan(700)
  expect(ada.provider.status).toBe('connected')
})

test('a server that follows the room takes no snapshot for a client that comes from another', async ({ cluster }) => {
  const [one, two] = await cluster.servers(2)
  const bob = await cluster.join(two, 'room', { provider: 'y-websocket 3' })
  bob.type('one')
  let polled = one
  const { fetch, count } = byKind((kind) => (kind === 'poll' ? polled : one))
  const ada = await cluster.join(one, 'room', { provider: 'HTTP', fetch })
  await ada.untilText('one')
  ada.type(' two')
  await bob.untilText('one two')

  const snapshots = vi.spyOn(LiveDocument.prototype, 'join')
  cluster.onStop(() => snapshots.mockRestore())
  const reads = two.log.count('read')
  polled = two
  for (let word = 0; word < 20; word++) {
    bob.type(' more')
    if (word % 4 === 0) await ada.untilText(bob.text.toString())
  }
  await ada.untilText(bob.text.toString())
  expect(two.log.count('read')).toBeGreaterThan(reads)
  expect([snapshots.mock.calls.length, count('sync')]).toEqual([0, 1])
})
