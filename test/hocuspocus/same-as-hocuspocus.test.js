import jwt from 'jsonwebtoken'
import { describe, expect } from 'vitest'
import { keys, publicKey, sign, tokenFor } from '../support/auth.js'
import { HOCUSPOCUS } from '../support/clients.js'
import { docOf, updateWith } from '../support/documents.js'
import { shareSocket, startHocuspocus, untilEvent, untilSaved, untilText } from '../support/hocuspocus.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const writer = { token: tokenFor('rw') }
const reader = { token: tokenFor('read-only') }

/** Both servers with the same rules: a token's `yrooms` decides, "ping" is answered, and "shout" goes to all. */
const SERVERS = {
  yrelay: (cluster) =>
    cluster.server({
      auth: { publicKey },
      onStateless({ payload, reply, broadcast }) {
        if (payload === 'ping') reply('pong')
        if (payload === 'shout') broadcast('heard')
      },
    }),
  hocuspocus: (cluster) =>
    startHocuspocus(cluster, 'Hocuspocus server 4', {
      async onAuthenticate({ token, documentName, connectionConfig }) {
        const claims = await new Promise((resolve) => jwt.verify(token, keys.publicKey, (_, valid) => resolve(valid)))
        const access = claims?.yrooms[documentName] ?? claims?.yrooms['*']
        // Without a message, Hocuspocus does not print it.
        if (!access) throw new Error()
        connectionConfig.readOnly = access === 'read-only'
      },
      async onStateless({ payload, connection, document }) {
        if (payload === 'ping') connection.sendStateless('pong')
        if (payload === 'shout') document.broadcastStateless('heard')
      },
    }),
}

const namesSeenBy = ({ awareness }) => [...awareness.getStates().values()].flatMap(({ name }) => name ?? []).sort()

async function ping(provider) {
  provider.sendStateless('ping')
  await untilEvent(provider, 'stateless pong')
}

/** Each gives the providers to compare. `dial` opens a new socket. */
const SCENARIOS = {
  async 'editing together'(dial) {
    const first = await dial().join('room', writer)
    first.text.insert(0, 'one')
    await untilSaved(first)
    const second = await dial().join('room', writer)
    second.text.insert(3, ' two')
    await Promise.all([untilSaved(second), untilText(first, 'one two')])
    return [first, second]
  },

  async 'joining with content'(dial) {
    const first = await dial().join('room', { ...writer, document: docOf(updateWith('brought')) })
    return [first, await dial().join('room', writer)]
  },

  async 'editing offline'(dial) {
    const socket = dial()
    const [away, other] = [await socket.join('room', writer), await dial().join('room', writer)]
    socket.connection.disconnect()
    await untilEvent(away, 'close')
    away.text.insert(0, 'offline')
    socket.connection.connect()
    await Promise.all([untilSaved(away), untilText(other, 'offline')])
    return [away, other]
  },

  async 'a reader who writes'(dial) {
    const [author, viewer] = [await dial().join('room', writer), await dial().join('room', reader)]
    author.text.insert(0, 'text')
    await Promise.all([untilSaved(author), untilText(viewer, 'text')])
    viewer.text.insert(0, 'dropped ')
    await ping(viewer)
    return [author, viewer, await dial().join('room', writer)]
  },

  async 'a bad token'(dial) {
    const provider = dial().open('room', { token: 'nonsense' })
    await untilEvent(provider, 'refused permission-denied')
    return [provider]
  },

  async 'an allowed and a forbidden document on one socket'(dial) {
    const [socket, token] = [dial(), sign({ sub: 'user', yrooms: { mine: 'rw' } })]
    const allowed = await socket.join('mine', { token })
    const forbidden = socket.open('theirs', { token })
    await untilEvent(forbidden, 'refused permission-denied')
    allowed.text.insert(0, 'goes on')
    return [await untilSaved(allowed), forbidden]
  },

  async 'presence, and leaving'(dial) {
    const [stays, leaves] = [await dial().join('room', writer), await dial().join('room', reader)]
    stays.setAwarenessField('name', 'stays')
    leaves.setAwarenessField('name', 'leaves')
    const late = await dial().join('room', writer)
    await until(() => [stays, leaves, late].every((provider) => namesSeenBy(provider).length === 2))
    leaves.destroy()
    await until(() => [stays, late].every((provider) => namesSeenBy(provider).length === 1))
    return [stays, late]
  },

  async 'stateless messages'(dial) {
    const providers = [await dial().join('room', writer), await dial().join('room', reader)]
    providers[0].sendStateless('ignored')
    await ping(providers[0])
    providers[1].sendStateless('shout')
    await Promise.all(providers.map((provider) => untilEvent(provider, 'stateless heard')))
    return providers
  },

  async 'closing one document'(dial) {
    const socket = dial()
    const [closed, kept] = [await socket.join('closed', writer), await socket.join('kept', writer)]
    closed.destroy()
    kept.text.insert(0, 'goes on')
    return [await untilSaved(kept)]
  },
}

async function play(scenario, cluster, start) {
  const server = await start(cluster)
  const providers = await scenario(() => shareSocket(cluster, server))
  return providers.map((provider) => ({
    events: [...provider.events],
    text: provider.text.toString(),
    names: namesSeenBy(provider),
    synced: provider.synced,
    // A listed difference: after offline edits, Hocuspocus's surplus acks take version 2 below zero.
    unsyncedChanges: Math.max(provider.unsyncedChanges, 0),
    isAuthenticated: provider.isAuthenticated,
  }))
}

describe.each(Object.keys(HOCUSPOCUS))('%s', (provider) => {
  const test = testWith({ provider })

  test.for(Object.keys(SCENARIOS))('%s', async (name, { cluster }) => {
    const expected = await play(SCENARIOS[name], cluster, SERVERS.hocuspocus)
    expect(await play(SCENARIOS[name], cluster, SERVERS.yrelay)).toEqual(expected)
  })
})
