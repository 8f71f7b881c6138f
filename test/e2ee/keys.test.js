import { expect, onTestFinished, test, vi } from 'vitest'
import { EncryptedDocument, generateKey, keyFromPassword } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { docOf } from '../support/documents.js'
import { readCarrier } from '../support/encrypted.js'
import { ManualRoom } from './manual-room.js'

const [KEY, OTHER, THIRD] = [generateKey(), generateKey(), generateKey()]
const WRONG_KEY = { code: 'wrong-key' }

async function roomWith(text) {
  const room = new ManualRoom()
  const author = await (await room.join(KEY)).type(text)
  return { room, author: await author.sync() }
}

test('a wrong key is an error, and its client writes nothing until it has the right one', async () => {
  const { room } = await roomWith('secret')
  const before = room.stored
  const guest = room.client(OTHER)
  await guest.type('early ')
  const opening = guest.encrypted.whenSynced()
  guest.receive()
  await expect(opening).rejects.toMatchObject(WRONG_KEY)
  await guest.type('late ')
  await expect(guest.encrypted.compact()).rejects.toMatchObject(WRONG_KEY)
  await expect(guest.encrypted.rotate(THIRD)).rejects.toMatchObject(WRONG_KEY)
  await guest.sync()
  expect(guest.encrypted).toMatchObject({ synced: false, hasUnsavedChanges: true })
  expect(room.stored).toBe(before)

  guest.encrypted.setKey(KEY)
  await guest.encrypted.whenSynced()
  await guest.sync()
  expect(['secretearly late ', 'early late secret']).toContain(await room.read(KEY))
})

test('setKey never rotates, and a local copy shows a wrong key offline', async () => {
  const { room, author } = await roomWith('secret')
  author.encrypted.setKey(OTHER)
  await expect(author.encrypted.whenSynced()).rejects.toMatchObject(WRONG_KEY)
  const offline = await room.client(OTHER, { copy: author.copy }).type('x')
  offline.loseUnsent()
  await offline.type('y')
  expect(offline.encrypted.error).toMatchObject(WRONG_KEY)
  expect([(await author.type('z')).hasWritten, offline.hasWritten]).toEqual([false, false])
})

test("a carrier does not open under another room's name", async () => {
  const { room } = await roomWith('secret')
  await expect(readCarrier(docOf(room.stored), 'other', KEY)).rejects.toMatchObject(WRONG_KEY)
})

test.for([
  ['not-encrypted', (carrier) => carrier.getText('text').insert(0, 'plain')],
  ['not-encrypted', (carrier) => carrier.getMap('settings').set('nested', new Y.Map())],
  ['newer-format', (carrier) => carrier.getArray('e2ee:2:anything').push([Uint8Array.of(1)])],
])('a room of other content is %s, and is left alone', async ([code, edit]) => {
  const room = new ManualRoom()
  room.tamper(edit)
  const client = await (await room.join(KEY)).type('x')
  await expect(client.encrypted.whenSynced()).rejects.toMatchObject({ code })
  expect(client.hasWritten).toBe(false)
})

test('of two keys in an empty room, the first to write keeps it, also while the other is offline', async () => {
  const room = new ManualRoom()
  const [first, second] = [await room.join(KEY), await room.join(OTHER)]
  expect(room.items).toEqual([])
  second.goOffline()
  await second.type('second')
  await (await first.type('first')).sync()
  await second.sync()
  expect(second.encrypted.error).toMatchObject(WRONG_KEY)
  expect(room.items).toHaveLength(1)
})

test('if both write at once, exactly one keeps the room, and the other can bring its edits over', async () => {
  const room = new ManualRoom()
  const clients = [await room.join(KEY), await room.join(OTHER)]
  for (const client of clients) (await client.type('word ')).send()
  for (const client of clients) await client.sync()
  expect(clients.map(({ encrypted }) => encrypted.error?.code).sort()).toEqual(['wrong-key', undefined])

  const [key, loser] = clients[0].encrypted.synced ? [KEY, clients[1]] : [OTHER, clients[0]]
  loser.encrypted.setKey(key)
  await loser.sync()
  expect(await room.read(key)).toBe('word word ')
  expect(room.items).toHaveLength(1)
})

test.for([
  [KEY, OTHER],
  [OTHER, KEY],
])('a first edit that arrives much later does not take the room over', async ([ours, theirs]) => {
  const room = new ManualRoom()
  const [author, late] = [await room.join(ours), await room.join(theirs)]
  await late.type('late')
  await (await author.type('in ')).type('use')
  await author.encrypted.compact()
  await author.sync()
  expect((await late.sync()).encrypted.error).toMatchObject(WRONG_KEY)
  expect(await room.read(ours)).toBe('in use')
})

test('after a rotation the old key reads nothing new, and the new one reads all, also late edits under the old', async () => {
  const { room, author } = await roomWith('before ')
  const [removed, absent] = [await room.join(KEY), await room.join(KEY)]
  absent.goOffline()
  const rotation = author.encrypted.rotate(OTHER)
  author.text.insert(0, 'after ')
  await rotation
  await author.sync()

  await removed.sync()
  expect(removed.text.toString()).toBe('before ')
  expect(removed.encrypted.error.message).toMatch(/rotated/)
  expect((await removed.type('x')).hasWritten).toBe(false)

  await (await absent.type('offline')).sync()
  expect(await room.read(OTHER)).toBe('after before offline')
  await absent.encrypted.rotate(OTHER)
  expect([absent.text.toString(), absent.hasWritten]).toEqual(['after before offline', false])

  await author.encrypted.rotate(THIRD)
  await author.sync()
  expect(await room.read(THIRD)).toBe('after before offline')
  await expect(room.read(OTHER)).rejects.toMatchObject(WRONG_KEY)
  await expect(author.encrypted.rotate(KEY)).rejects.toMatchObject(WRONG_KEY)
})

test('old keys are derived once, however many snapshots carry them', async () => {
  const { room, author } = await roomWith('text')
  for (const key of [OTHER, THIRD]) await author.encrypted.rotate(key)
  await author.sync()
  const derive = vi.spyOn(crypto.subtle, 'deriveBits')
  onTestFinished(() => derive.mockRestore())
  const reader = await room.join(THIRD)
  expect(derive).toHaveBeenCalled()

  derive.mockClear()
  await (await author.type('!')).encrypted.compact()
  await author.sync()
  expect((await reader.sync()).text.toString()).toBe('text!')
  expect(derive).not.toHaveBeenCalled()
})

test('with oldKeys, a reader opens a room that is not yet rotated, and a writer rotates it', async () => {
  const { room } = await roomWith('text')
  const reader = await room.join(OTHER, { oldKeys: [KEY], readOnly: true })
  expect([reader.text.toString(), await room.read(KEY)]).toEqual(['text', 'text'])
  await room.join(OTHER, { oldKeys: [KEY] })
  expect(await room.read(OTHER)).toBe('text')
  await expect(room.read(KEY)).rejects.toMatchObject(WRONG_KEY)
})

test('two rotations at once stop both clients, until one with both keys rotates again', async () => {
  const { room, author } = await roomWith('')
  await (await author.type('base')).sync()
  const clients = [author, await room.join(KEY)]
  for (const [index, client] of clients.entries()) {
    await client.encrypted.rotate([OTHER, THIRD][index])
    ;(await client.type('+')).send()
  }
  for (const client of clients) expect((await client.sync()).encrypted.error).toMatchObject(WRONG_KEY)
  const last = generateKey()
  await room.join(last, { oldKeys: [OTHER, THIRD] })
  expect(await room.read(last)).toBe('base++')
})

test('a password gives the same key however its letters are composed, and another with another salt', async () => {
  const keys = await Promise.all([keyFromPassword('caf\u00e9', 'a'), keyFromPassword('cafe\u0301', 'a')])
  expect(keys[0]).toBe(keys[1])
  expect(await keyFromPassword('caf\u00e9', 'b')).not.toBe(keys[0])
  await expect(keyFromPassword('', 'a')).rejects.toThrow('The password is missing')
  await expect(keyFromPassword('a')).rejects.toThrow('The salt is missing')
})

test('mistakes in the options are refused at once', () => {
  const provider = { doc: new Y.Doc() }
  const open = (options) => () => new EncryptedDocument({ provider, room: 'room', key: KEY, ...options })
  for (const key of [undefined, 'a password', KEY.slice(1), `${KEY}A`]) expect(open({ key })).toThrow(/43 characters/)
  expect(open({ room: undefined })).toThrow(/name of its room/)
  expect(open({ doc: provider.doc })).toThrow(/of its own/)
  expect(open({ provider: { doc: {} } })).toThrow(/Yjs 13/)
})
