import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect } from 'vitest'
import { createExtension } from '../../integrations/hocuspocus/index.ts'
import { publicKey, tokenFor } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { holdAppends } from '../support/held-log.js'
import { HOCUSPOCUS_SERVERS, shareSocket, startHocuspocus, untilSaved } from '../support/hocuspocus.js'
import { recordMetrics } from '../support/recorded-metrics.js'
import { seeded } from '../support/random.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const VERSIONS = ['Hocuspocus 2', 'Hocuspocus 3', 'Hocuspocus 4']
const [GOOD, BAD] = [tokenFor('rw'), tokenFor('no-access')]
const auth = { publicKey }

async function goOffline({ connection }) {
  connection.disconnect()
  await until(() => !connection.webSocket)
}

/** Goes offline beside another open document, closes `room`, opens it anew and comes back. */
async function reopenOffline(socket, options, beforeClosing) {
  const [, first] = await Promise.all([socket.join('kept', options), socket.join('room', options)])
  await goOffline(socket)
  beforeClosing?.(first)
  first.destroy()
  const second = socket.open('room', options)
  void socket.connection.connect()
  return second
}

describe.for(VERSIONS)('%s', (version) => {
  test('a document that is closed and opened again offline syncs on the next socket, with the right count', async ({
    cluster,
  }) => {
    await cluster.seed('room', updateWith('stored'))
    const server = await cluster.server({ auth })
    const socket = shareSocket(cluster, server, version)
    const provider = await reopenOffline(socket, { token: GOOD })
    provider.setAwarenessField('name', 'back')
    await untilSaved(provider)
    const witness = await cluster.join(server, 'room', { token: GOOD })
    await until(() => witness.others.length === 1, { timeout: 10_000 })

    const appends = holdAppends(server.log)
    provider.text.insert(6, ' more')
    await appends.untilHeld()
    expect(provider.unsyncedChanges).toBe(1)
    appends.releaseAll()
    await witness.untilText('stored more')
    await untilSaved(provider)
    expect([provider.unsyncedChanges, socket.dials]).toEqual([0, 2])
  })
})

test('the queued edits of a closed provider reach the one that replaced it', async ({ cluster }) => {
  const server = await cluster.server()
  await Promise.all(
    VERSIONS.map(async (version) => {
      const socket = shareSocket(cluster, server, version)
      const provider = await reopenOffline(socket, {}, ({ text }) => text.insert(0, version))
      await until(() => provider.text.toString().includes(version))
      await untilSaved(provider)
      expect(provider.unsyncedChanges).toBe(0)
    }),
  )
})

test('a refused provider that sends a better token syncs, with what it typed meanwhile', async ({ cluster }) => {
  const server = await cluster.server({ auth })
  await Promise.all(
    VERSIONS.slice(1).map(async (version) => {
      let token = BAD
      const provider = shareSocket(cluster, server, version).open(version, { token: () => token })
      await until(() => provider.events.includes('refused permission-denied'))
      provider.text.insert(0, 'meanwhile')
      token = GOOD
      await provider.sendToken()
      await untilSaved(provider)
      expect(await cluster.newcomerReads(version)).toBe('meanwhile')
    }),
  )
})

test('version 2 without a token gets in when it tries again after a refusal', async ({ cluster }) => {
  const app = {}
  const server = await cluster.server({ authorize: () => app.grant })
  const provider = shareSocket(cluster, server, 'Hocuspocus 2').open('room')
  await until(() => provider.events.includes('refused permission-denied'))
  app.grant = { user: 'ada', access: 'rw' }
  await provider.connect()
  await until(() => provider.synced, { timeout: 5000 })
  expect(provider.authorizedScope).toBe('read-write')
})

test('a provider that was attached before its predecessor was destroyed does not go on looking synced', async ({
  cluster,
}) => {
  const server = await cluster.server()
  // Version 4 throws at the second.
  await Promise.all(
    VERSIONS.slice(0, 2).map(async (version) => {
      const socket = shareSocket(cluster, server, version)
      const [first, second] = [await socket.join('room'), await socket.join('room')]
      first.destroy()
      second.text.insert(0, 'unheard')
      await until(() => !second.synced, { timeout: 8000 })
      expect(socket.closes).toEqual([1013])
    }),
  )
})

test('documents that version 2 has closed do not count towards the limit of a socket', async ({ cluster }) => {
  const socket = shareSocket(cluster, await cluster.server(), 'Hocuspocus 2')
  await socket.join('kept')
  for (let index = 0; index < 1000; index++) socket.open(`room ${index}`).destroy()
  const last = socket.open('last')
  await until(() => last.events.length > 0)
  expect(last.events[0]).toBe('authenticated read-write')
})

test('a document that is really closed during its handshake frees its room', async ({ cluster }) => {
  const metrics = recordMetrics()
  const socket = shareSocket(cluster, await cluster.server({ metrics }), 'Hocuspocus 4')
  const [kept, closed] = [socket.open('kept'), socket.open('closed')]
  closed.on('authenticated', () => closed.detach())
  await untilSaved(kept)
  await until(() => closed.events.length > 0 && metrics.gauges.rooms() === 1)
  expect(socket.dials).toBe(1)
})

test.for(Object.keys(HOCUSPOCUS_SERVERS))('the extension on %s syncs it too', async (version, { cluster }) => {
  const extension = createExtension({ log: cluster.openLog(), store: cluster.openStore(), logger: cluster.logger })
  const server = await startHocuspocus(cluster, version, { extensions: [extension] })
  const provider = await reopenOffline(shareSocket(cluster, server, version.replace('server ', '')))
  provider.text.insert(0, 'typed')
  await until(() => provider.events.includes('close'))
  await untilSaved(provider)
  provider.text.insert(5, ' and more')
  await untilSaved(provider)
  expect(await cluster.newcomerReads()).toBe('typed and more')
})

/** Plays one random order of events on a socket, and gives the providers that are then open. */
async function play(socket, { seed, version, hasTokens, refusable }) {
  const random = seeded(seed)
  const sessionAwareness = version === 'Hocuspocus 4' && random.below(2) === 0
  const delays = random.pick([[0], [0], [0, 3, 30]])
  const open = new Map()
  const tokenOf = (room, state) => (state.token === BAD && refusable.add(room), state.token)
  const steps = {
    open(room) {
      if (open.has(room)) return
      const [state, delay] = [{ token: random.pick([GOOD, GOOD, GOOD, BAD]) }, random.pick(delays)]
      const token = hasTokens
        ? () => (delay ? sleep(delay).then(() => tokenOf(room, state)) : tokenOf(room, state))
        : undefined
      const provider = socket.open(room, { token, sessionAwareness, awareness: random.pick([null, undefined]) })
      open.set(room, Object.assign(provider, { state }))
    },
    close(room) {
      open.get(room)?.destroy()
      open.delete(room)
    },
    reopen: (room) => (steps.close(room), steps.open(room)),
    reattach: (room) => (open.get(room)?.detach?.(), open.get(room)?.attach?.()),
    type: (room) => open.get(room)?.text.insert(0, 'x'),
    renew(room) {
      const provider = open.get(room)
      if (!provider?.sendToken) return
      provider.state.token = random.pick([GOOD, GOOD, BAD])
      void provider.sendToken()
    },
    offline: () => goOffline(socket),
    online: () => void (socket.connection.shouldConnect || socket.connection.connect()),
  }
  const rooms = [0, 1, 2].map((index) => `${seed}/${index}`)
  rooms.forEach(steps.open)
  await until(() => socket.connection.status === 'connected')
  for (let count = 0; count < 14; count++) {
    await steps[random.pick(Object.keys(steps))](random.pick(rooms))
    const pause = random.pick([0, 0, 1, 5, 40])
    if (pause) await sleep(pause)
  }
  steps.online()
  return open
}

test('after any order of opening, closing, going offline, refusal and renewal, a provider syncs or knows that it is refused', async ({
  cluster,
}) => {
  const [first, count] = [Number(process.env.SEED ?? 1), Number(process.env.ORDERS ?? 60)]
  const [guarded, free] = await Promise.all([cluster.server({ auth }), cluster.server()])

  async function check(seed) {
    const [version, hasTokens] = [VERSIONS[seed % 3], seed % 4 > 0]
    const socket = shareSocket(cluster, hasTokens ? guarded : free, version)
    // A refusal can also be meant for an earlier provider, or for a token that was queued offline.
    const refusable = new Set()
    for (const [room, provider] of await play(socket, { seed, version, hasTokens, refusable })) {
      provider.text.insert(0, 'last')
      const witness = await cluster.join(free, room)
      witness.type('other')
      const isRefused = () => {
        const verdicts = provider.events.filter((event) => /^(refused|authenticated)/.test(event))
        return refusable.has(room) && verdicts.at(-1)?.startsWith('refused')
      }
      const isInStep = () => {
        const text = provider.text.toString()
        const isSaved = provider.synced && provider.unsyncedChanges <= 0
        return isSaved && /last/.test(text) && /other/.test(text) && text === witness.text.toString()
      }
      await until(() => isRefused() || isInStep(), { timeout: 20_000, interval: 20 }).catch(() => {
        const { events, unsyncedChanges, text } = provider
        expect.fail(`SEED=${seed}, ${version}, ${room}: "${text}" of "${witness.text}", ${unsyncedChanges}, ${events}`)
      })
      witness.destroy()
    }
  }
  const results = await Promise.allSettled(Array.from({ length: count }, (_, index) => check(first + index)))
  expect(results.flatMap(({ reason }) => reason?.message ?? [])).toEqual([])
})
