import { expect } from 'vitest'
import { test, withEachProtocol } from '../support/test.js'
import { until } from '../support/until.js'

const EMBEDDED = { REDIS: '', POSTGRES: '', REDIS_TASK_DEBOUNCE: '' }

withEachProtocol((test) => {
  test('an edit that someone saw outlives every server and client', async ({ cluster }) => {
    const servers = await Promise.all([cluster.spawn('server'), cluster.spawn('server')])
    const [a, b] = await Promise.all(servers.map((server) => cluster.join(server)))
    b.doc.once('update', () => servers.forEach((server) => server.signal('SIGKILL')))
    a.type('seen')
    await Promise.all(servers.map(({ exited }) => exited))
    a.destroy()
    b.destroy()
    expect(await cluster.newcomerReads()).toBe('seen')
  })

  test('on SIGTERM a server keeps the last edits, exits with 0, and its clients move', async ({ cluster }) => {
    const [old, next] = await Promise.all([cluster.spawn('server'), cluster.server()])
    const [mover, leaver] = await Promise.all([cluster.join(old, 'moves'), cluster.join(old, 'leaves')])
    mover.server = next
    leaver.server = { url: 'ws://127.0.0.1:1' }
    mover.type('before ')
    leaver.type('last words')
    await until(() => leaver.socket.bufferedAmount === 0)
    expect(await old.stop('SIGTERM')).toBe(0)
    expect(old.output).toMatch(/"Stopping"}\n$/)
    expect(await cluster.newcomerReads('leaves')).toBe('last words')

    mover.type('after')
    await (await cluster.join(next, 'moves')).untilText('before after')
    expect(mover.closes[0].code).toBe(1012)
  })
})

test.for(['server', 'worker', undefined])('with no room open, %s stops cleanly', async (role, { cluster }) => {
  const child = await cluster.spawn(role)
  await child.untilPrinted(/Ready/)
  expect(await child.stop('SIGTERM')).toBe(0)
  expect(child.output).toMatch(/"Stopping"}\n$/)
})

test.for(['SIGKILL', 'SIGTERM'])('with no services, the text is there after %s', async (signal, { cluster }) => {
  const first = await cluster.spawn(undefined, EMBEDDED)
  const [a, b] = await Promise.all([cluster.join(first), cluster.join(first)])
  a.type('kept')
  await b.untilText('kept')
  await first.stop(signal)
  expect((await cluster.join(await cluster.spawn(undefined, EMBEDDED))).syncs).toEqual(['kept'])
})

test('an edit is kept when its author closes the tab at once', async ({ cluster }) => {
  const server = await cluster.server()
  const client = await cluster.join(server)
  client.type('bye')
  await client.goOffline()
  await until(() => server.log.count('append') === 1)
  await server.close()
  expect(await cluster.newcomerReads()).toBe('bye')
})
