import * as encoding from 'lib0/encoding'
import { beforeEach, describe, expect, vi } from 'vitest'
import * as Y from 'yjs'
import { createExtension } from '../../integrations/hocuspocus/index.ts'
import { docOf, updateWith } from '../support/documents.js'
import { holdAppends } from '../support/held-log.js'
import { HOCUSPOCUS_SERVERS, shareSocket, startHocuspocus, untilSaved } from '../support/hocuspocus.js'
import { INVALID_UPDATES } from '../support/invalid-updates.js'
import { testWith } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { dial, hex } from '../support/wire.js'

// Hocuspocus prints every refusal.
beforeEach(() => {
  const printing = vi.spyOn(console, 'error').mockImplementation(() => {})
  return () => printing.mockRestore()
})

function frame(head, body) {
  return encoding.encode((encoder) => {
    encoding.writeVarString(encoder, 'room')
    encoding.writeUint8Array(encoder, hex(head))
    encoding.writeVarUint8Array(encoder, body)
  })
}

describe.each(Object.keys(HOCUSPOCUS_SERVERS))('%s', (version) => {
  const test = testWith({ provider: version.replace('server ', '') })

  async function start(cluster, { options, extensions = [], ...hooks } = {}) {
    const backends = { log: cluster.openLog(), store: cluster.openStore() }
    const extension = createExtension({ ...backends, logger: cluster.logger, ...options })
    const server = await startHocuspocus(cluster, version, { extensions: [...extensions, extension], ...hooks })
    return { ...server, ...backends }
  }

  test('loads from store and log, shares text and cursors with a yrelay server, and lets workers save', async ({
    cluster,
  }) => {
    await cluster.seed('room', updateWith('stored '))
    const [hocuspocus, yrelay] = await Promise.all([start(cluster), cluster.server()])
    const there = await cluster.join(yrelay, 'room', { provider: 'y-websocket 3' })
    there.awareness.setLocalState({ name: 'there' })
    there.type('logged ')
    await until(() => yrelay.log.count('append') > 0)
    await until(async () => (await cluster.newcomerReads()) === 'stored logged ')

    const [here, beside] = await Promise.all([cluster.join(hocuspocus), cluster.join(hocuspocus)])
    expect(here.syncs).toEqual(['stored logged '])
    here.awareness.setLocalState({ name: 'here' })
    here.type('here ')
    await there.untilText('stored logged here ')
    there.type('there')
    await here.untilText('stored logged here there')
    await until(() => here.others.join() === 'there' && there.others.join() === 'here')
    expect(hocuspocus.log.count('append')).toBe(1)

    here.socket.terminate()
    here.destroy()
    await until(() => there.others.length === 0)
    there.destroy()
    await until(() => beside.others.length === 0)
    cluster.worker()
    await cluster.untilStored('stored logged here there')
  })

  test('shares more cursors than one socket of a yrelay server may have', async ({ cluster }) => {
    const [hocuspocus, yrelay] = await Promise.all([start(cluster), cluster.server()])
    const watcher = await cluster.join(yrelay)
    for (let index = 0; index < 70; index++) {
      // Version 3 would echo every state to the server.
      cluster.client(hocuspocus, 'room', { provider: 'Hocuspocus 4' }).awareness.setLocalState({ name: `${index}` })
    }
    await until(() => watcher.awareness.getStates().size === 71)
    expect(new Set(watcher.others).size).toBe(70)
  })

  test('a stateless broadcast from a yrelay server reaches its clients', async ({ cluster }) => {
    const yrelay = await cluster.server({ onStateless: ({ payload, broadcast }) => broadcast(payload) })
    const here = await shareSocket(cluster, await start(cluster)).join('room')
    const there = await shareSocket(cluster, yrelay).join('room')
    there.sendStateless('news')
    await until(() => here.events.length > 2)
    expect(here.events.at(-1)).toBe('stateless news')
  })

  test('an edit is neither acknowledged nor shown before it is in the log', async ({ cluster }) => {
    const server = await start(cluster, { onStateless: async ({ connection }) => connection.sendStateless('pong') })
    const author = await shareSocket(cluster, server).join('room')
    const other = await shareSocket(cluster, server).join('room')
    const appends = holdAppends(server.log)
    author.text.insert(0, 'held')
    await appends.untilHeld()
    other.sendStateless('ping')
    await until(() => other.events.includes('stateless pong'))
    expect([author.unsyncedChanges, other.text.toString()]).toEqual([1, ''])
    expect(server.instance.documents.get('room').getText('text').toString()).toBe('')

    appends.releaseAll()
    await untilSaved(author)
    await until(() => other.text.toString() === 'held')
  })

  test('what someone typed before closing the tab is kept, and the room is then let go', async ({ cluster }) => {
    const server = await start(cluster)
    const client = await cluster.join(server)
    await untilSaved(client.provider)
    const appends = holdAppends(server.log)
    for (const word of ['one ', 'two ', 'three']) client.type(word)
    await appends.untilHeld()
    await client.goOffline()
    appends.releaseAll()
    await server.close()
    expect(await cluster.newcomerReads()).toBe('one two three')
    expect(cluster.lines.filter(({ level }) => level === 'warn' || level === 'error')).toEqual([])
  })

  test('a joiner gets even what the server has not heard of yet', async ({ cluster }) => {
    const log = cluster.openLog()
    log.faults.subscribe = (subscribe, room) => subscribe(room, () => {})
    const [hocuspocus, yrelay] = await Promise.all([start(cluster, { options: { log } }), cluster.server()])
    await cluster.join(hocuspocus)
    const author = await cluster.join(yrelay)
    author.type('unheard')
    await untilSaved(author.provider)
    expect((await cluster.join(hocuspocus)).syncs).toEqual(['unheard'])
  })

  test('a store that fails gives a refusal, never an empty document', async ({ cluster }) => {
    await cluster.seed('room', updateWith('stored'))
    const server = await start(cluster)
    server.store.faults.list = () => Promise.reject(new Error('The store is down'))
    const client = cluster.client(server)
    await until(() => client.denials.length > 0)
    expect(client.syncs).toEqual([])
    expect(client.denials[0]).not.toBe('permission-denied')
    delete server.store.faults.list
    expect((await cluster.join(server)).syncs).toEqual(['stored'])
  })

  test('nothing from a read-only connection is logged', async ({ cluster }) => {
    const server = await start(cluster, {
      onAuthenticate: async ({ connectionConfig }) => void (connectionConfig.readOnly = true),
      onStateless: async ({ connection }) => connection.sendStateless('pong'),
    })
    const reader = shareSocket(cluster, server).open('room', { document: docOf(updateWith('offline ')) })
    await until(() => reader.synced)
    reader.text.insert(0, 'online ')
    reader.sendStateless('ping')
    await until(() => reader.events.includes('stateless pong'))
    expect(server.log.count('append')).toBe(0)
  })

  test('an invalid update reaches neither the log nor the document', async ({ cluster }) => {
    const server = await start(cluster)
    const client = await cluster.join(server)
    // As an update, as step 2, and as the reply that only servers should send.
    const frames = INVALID_UPDATES.flatMap(({ update }) =>
      ['00 02', '00 01', '04 02'].map((head) => frame(head, update)),
    )
    await Promise.all(
      frames.map(async (message) => {
        const socket = await dial(server.url)
        socket.send(frame('02 00', hex('')))
        socket.send(message)
        expect((await socket.closed).code).toBe(4400)
      }),
    )
    expect(server.log.count('append')).toBe(0)
    client.type('still works')
    await untilSaved(client.provider)
    expect(server.instance.documents.get('room').store.clients.size).toBe(1)
    expect(await cluster.newcomerReads()).toBe('still works')
  })

  const vetoes = version.endsWith('4') ? ['beforeHandleMessage', 'beforeSync'] : ['beforeHandleMessage']
  test.for(vetoes)('an edit that the server’s own %s refuses is not logged', async (hook, { cluster }) => {
    const server = await start(cluster, {
      async [hook]({ update, payload }) {
        if (Buffer.from(update ?? payload).includes('rude')) throw new Error('Not here')
      },
    })
    const author = await shareSocket(cluster, server).join('room')
    author.text.insert(0, 'rude')
    await until(() => author.events.includes('close'))
    expect(server.log.count('append')).toBe(0)
  })

  test('a document over its limit refuses edits and leaves the socket open', async ({ cluster }) => {
    const socket = shareSocket(cluster, await start(cluster, { options: { maxDocumentBytes: 100 } }))
    const [full, other] = await Promise.all([socket.join('room'), socket.join('other')])
    full.text.insert(0, 'x'.repeat(200))
    await until(() => full.events.includes('close'))
    other.text.insert(0, 'fits')
    await untilSaved(other)
    expect([socket.dials, await cluster.newcomerReads(), await cluster.newcomerReads('other')]).toEqual([1, '', 'fits'])
  })

  test('onChange learns who made each edit, even if it comes back from the log first', async ({ cluster }) => {
    const changes = []
    const server = await start(cluster, {
      onAuthenticate: async ({ token }) => ({ user: token }),
      onChange: async ({ context, transactionOrigin }) => changes.push(context.user ?? transactionOrigin),
    })
    const [here, there] = await Promise.all([
      cluster.join(server, 'room', { token: 'local user' }),
      cluster.join(await cluster.server()),
    ])
    const answer = gate()
    server.log.faults.append = (append) => append().then((position) => answer.opened.then(() => position))
    here.type('here ')
    await there.untilText('here ')
    answer.open()
    await untilSaved(here.provider)
    there.type('there')
    await here.untilText('here there')
    expect(changes).toEqual(['local user', 'yrelay'])
  })

  test('what other hooks load, and what direct connections write, is logged once', async ({ cluster }) => {
    const old = updateWith('from the old database')
    const database = { onLoadDocument: async ({ document }) => Y.applyUpdate(document, old) }
    const server = await start(cluster, { extensions: [database] })
    for (const word of [', one', ', two']) {
      const direct = await server.instance.openDirectConnection('room')
      await direct.transact((doc) => doc.getText('text').insert(doc.getText('text').length, word))
      await direct.disconnect()
      await until(() => server.instance.documents.size === 0)
    }
    expect(await cluster.newcomerReads()).toBe('from the old database, one, two')
    expect(server.log.count('append')).toBe(3)
  })

  test('a load that another hook fails leaves no room open', async ({ cluster }) => {
    const server = await start(cluster, { onLoadDocument: () => Promise.reject(new Error('Not today')) })
    await expect(server.instance.openDirectConnection('room')).rejects.toThrow('Not today')
    await server.close()
    expect(cluster.lines.filter(({ level }) => level === 'warn')).toEqual([])
  })

  test('edits that the log loses are written again', async ({ cluster }) => {
    const client = await cluster.join(await start(cluster))
    client.type('unsaved')
    await untilSaved(client.provider)
    await cluster.redis.kill()
    await cluster.redis.start()
    cluster.worker()
    await cluster.untilStored('unsaved')
    expect(await cluster.newcomerReads()).toBe('unsaved')
  })
})
