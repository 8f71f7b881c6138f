import { describe, expect } from 'vitest'
import * as Y from 'yjs'
import { YrelayError } from '../../index.ts'
import { SETUPS } from '../support/api.js'
import { docOf, textOf, typing, updateWith } from '../support/documents.js'
import { test } from '../support/test.js'

describe.each(SETUPS)('%s', (_, test) => {
  test('an edit is seen live and credited, and one that throws changes nothing', async ({ cluster }) => {
    const documents = cluster.documents()
    const editor = await cluster.join(await cluster.server())
    const failing = documents.edit('room', (doc) => {
      typing('half')(doc)
      throw new Error('changed my mind')
    })
    await expect(failing).rejects.toThrow('changed my mind')
    expect(await documents.get('room')).toBe(undefined)

    const client = await documents.edit('room', async (doc) => (typing('whole')(doc), doc.clientID), { user: 'bot' })
    await editor.untilText('whole')
    expect(await documents.authors('room')).toEqual({ [client]: 'bot' })
  })

  test('a missing or deleted document reads as nothing, and failures are YrelayErrors', async ({ cluster }) => {
    const documents = cluster.documents()
    await documents.create('deleted', { text: 'a' })
    await documents.delete('deleted')
    for (const room of ['missing', 'deleted']) {
      for (const read of ['get', 'getJson', 'stateVector', 'authors'])
        expect(await documents[read](room)).toBe(undefined)
      expect([await documents.getMeta(room, 'key'), await documents.listVersions(room)]).toEqual([undefined, []])
    }
    for (const [code, call] of [
      ['deleted', () => documents.edit('deleted', typing('b'))],
      ['deleted', () => documents.create('deleted', {})],
      ['invalid-name', () => documents.get('..')],
      ['invalid-name', () => documents.create('room', {}, { user: '\n' })],
      ['invalid-request', () => documents.create('room', { list: [1n] })],
      ['invalid-request', () => documents.create('room')],
      ['invalid-request', () => documents.setMeta('room', 'key', 1n)],
      ['invalid-message', () => documents.apply('room', Uint8Array.of(1))],
      ['not-found', () => documents.createVersion('missing')],
    ]) {
      await expect
        .soft(call(), String(call))
        .rejects.toSatisfy((error) => error instanceof YrelayError && error.code === code)
    }
  })

  test('what is neither a V1 update nor JSON is refused, and does not use up the name', async ({ cluster }) => {
    const documents = cluster.documents()
    const update = updateWith('a')
    for (const content of [update.slice().buffer, docOf(update), Promise.resolve(update), new Map([['text', 'a']])])
      await expect.soft(documents.create('room', content)).rejects.toThrow(/must be a Uint8Array.* or plain JSON/)
    for (const given of [update.slice().buffer, [...update], undefined])
      await expect.soft(documents.apply('room', given)).rejects.toThrow(/must be a Uint8Array/)
    for (const write of ['create', 'apply'])
      await expect.soft(documents[write]('room', Y.encodeStateAsUpdateV2(docOf(update)))).rejects.toThrow(/only V1/)
    expect(await documents.create('room', update)).toBe(true)
  })

  test('events follow a document until the library is closed', async ({ cluster }) => {
    const documents = cluster.documents()
    await documents.create('room', { text: 'a' })
    const updates = []
    for await (const { update } of documents.events('room')) {
      if (updates.push(update) === 1) await documents.edit('room', typing('b'))
      else await documents.close()
    }
    expect(textOf(...updates)).toBe('ab')
  })

  test('closing fails what is under way as a shutdown, not as bad content', async ({ cluster }) => {
    const documents = cluster.documents()
    const creating = expect(documents.create('room', { text: 'a' })).rejects.toMatchObject({ code: 'shutting-down' })
    await Promise.all([creating, documents.close()])
  })

  test('pages of a listing give each document once, wherever it is', async ({ cluster }) => {
    const documents = cluster.documents()
    const rooms = Array.from({ length: 60 }, (_, index) => `doc ${String(index).padStart(2, '0')}`)
    await Promise.all(
      rooms.map(async (room, index) => {
        await documents.edit(room, typing('a'))
        for (let saves = index % 4 === 1 ? 20 : index % 2; saves > 0; saves--) await documents.flush(room)
        if (index % 7 === 0) await documents.delete(room)
      }),
    )
    const names = []
    let cursor
    do {
      const page = await documents.list({ cursor, limit: 3 })
      names.push(...page.docs.map(({ name }) => name))
      cursor = page.cursor
    } while (cursor)
    expect(names).toEqual(rooms.filter((_, index) => index % 7 !== 0))
  })
})

test('mistakes that JavaScript lets through are named', async ({ cluster }) => {
  const [log, store] = [cluster.openLog(), cluster.openStore()]
  expect(() => cluster.documents({ log: store })).toThrow('"log" must be')
  expect(() => cluster.documents({ store: log })).toThrow('"store" must be')
  expect(() => cluster.worker({ webhook: 'http://127.0.0.1/hook' })).toThrow('must be { url, secret }')
  const documents = cluster.documents()
  await expect(documents.create('room', { text: '' }, { user: 7 })).rejects.toThrow('The user ID is not a string')
  await expect(documents.create('room', JSON.parse('{ "map": { "a": { "__proto__": 1 } } }'))).rejects.toThrow(
    '__proto__',
  )
})
