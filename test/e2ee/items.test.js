import { randomBytes } from 'node:crypto'
import { expect, onTestFinished, test, vi } from 'vitest'
import { generateKey } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { docOf } from '../support/documents.js'
import { itemsOf } from '../support/encrypted.js'
import { until } from '../support/until.js'
import { ManualRoom } from './manual-room.js'

const KEY = generateKey()

/** Gives a function that lets a writer's pause pass. */
function controlPauses() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => vi.useRealTimers())
  return (client) => (vi.advanceTimersByTime(3000), client.sync())
}

const flipped = (at) => (item) =>
  item.map((byte, index) => (index === (at + item.length) % item.length ? byte ^ 1 : byte))

test.for([
  ['a changed flag', flipped(0)],
  ['a changed nonce', flipped(1)],
  ['a changed tag', flipped(-1)],
  ['an empty item', () => new Uint8Array()],
  ['a value that is not bytes', () => 'text'],
])('%s is reported, outlives compaction, and goes only when it is discarded', async ([, damage]) => {
  const room = new ManualRoom()
  await (await (await room.join(KEY)).type('sound')).sync()
  const damaged = damage(room.items[0])
  room.tamper((carrier) => carrier.getArray([...carrier.share.keys()][0]).push([damaged]))

  const client = await room.join(KEY)
  await expect(client.encrypted.whenSynced()).rejects.toMatchObject({ code: 'damaged' })
  await client.type('!')
  await client.encrypted.compact()
  await client.sync()
  expect(room.items).toHaveLength(2)
  expect(room.items.map(String)).toContain(String(damaged))
  await expect(room.read(KEY)).rejects.toThrow(/^1 of the room's items cannot be read/)

  await client.encrypted.discardDamaged()
  expect((await client.sync()).encrypted.synced).toBe(true)
  expect(await room.read(KEY)).toBe('sound!')
})

test('what only this machine cannot read is no damage, cannot be discarded, and is tried again', async () => {
  const room = new ManualRoom()
  const text = 'sound '.repeat(200)
  await (await (await room.join(KEY)).type(text)).sync()
  vi.stubGlobal('DecompressionStream', undefined)
  onTestFinished(() => vi.unstubAllGlobals())
  const client = await room.join(KEY)
  await expect(client.encrypted.whenSynced()).rejects.toMatchObject({ code: 'failed' })
  await expect(client.encrypted.discardDamaged()).rejects.toMatchObject({ code: 'failed' })
  vi.unstubAllGlobals()
  await client.sync()
  expect([client.encrypted.synced, client.text.toString(), await room.read(KEY)]).toEqual([true, text, text])
})

test('an edit that the server drops stays unsaved, though its writer is a reader now', async () => {
  const client = await (await new ManualRoom().join(KEY)).type('late')
  Object.assign(client.provider, { readOnly: true, hasUnsavedChanges: true })
  expect([client.encrypted.readOnly, client.encrypted.hasUnsavedChanges]).toEqual([true, true])
})

test('plain content in an encrypted room is reported as damage, and locks nobody out', async () => {
  const room = new ManualRoom()
  const client = await (await (await room.join(KEY)).type('sound')).sync()
  room.tamper((carrier) => carrier.getMap('plain').set('key', 'value'))
  expect((await client.sync()).encrypted.error).toMatchObject({ code: 'damaged' })
  await client.encrypted.discardDamaged()
  await client.sync()
  expect(await room.read(KEY)).toBe('sound')
})

test('a writer compacts while it types, and again when it pauses', async () => {
  const pause = controlPauses()
  const room = new ManualRoom()
  const writer = await room.join(KEY)
  let mostBytes = 0
  for (let round = 0; round < 125; round++) {
    writer.doc.getMap('map').set('value', randomBytes(1000).toString('latin1'))
    await writer.encrypted.flush()
    mostBytes = Math.max(mostBytes, Buffer.concat(itemsOf(writer.provider.doc)).length)
  }
  await writer.sync()
  // The limit is 64 KiB times a random 1 to 1.5. An item has from 1,000 to 2,100 bytes.
  const [lowestLimit, highestLimit] = [64 * 1024, 96 * 1024]
  expect(mostBytes).toBeGreaterThan(lowestLimit - 2100)
  expect(mostBytes).toBeLessThan(highestLimit)
  // Once there is a snapshot, the value that an item replaces counts as well.
  expect(room.items.length).toBeLessThanOrEqual(1 + highestLimit / (2 * 1000))
  // So that what follows stays below the limit for compacting while typing, which is partly random.
  await writer.encrypted.compact()
  for (let round = 0; round < 10; round++) await writer.type(' '.repeat(200).concat(randomBytes(900).toString('hex')))
  await pause(writer)
  expect(room.items).toHaveLength(1)

  await pause(await writer.type('one more word'))
  expect(room.items).toHaveLength(2)
})

test('deleting one large value shrinks the room, though an undo manager keeps the value', async () => {
  const pause = controlPauses()
  const room = new ManualRoom()
  const writer = await room.join(KEY)
  const images = writer.doc.getMap('images')
  const undo = new Y.UndoManager(images, { captureTimeout: 0 })
  images.set('photo', new Uint8Array(randomBytes(30_000)))
  await pause(await writer.sync())
  expect(room.stored.length).toBeGreaterThan(30_000)
  images.delete('photo')
  await pause(await writer.sync())
  expect(room.stored.length).toBeLessThan(500)

  undo.undo()
  await writer.sync()
  expect((await room.join(KEY)).doc.getMap('images').get('photo')).toHaveLength(30_000)
})

test('a client that has not edited never compacts, and a reader writes nothing at all', async () => {
  const pause = controlPauses()
  const room = new ManualRoom()
  const author = await room.join(KEY)
  await (await author.type(randomBytes(20_000).toString('hex'))).sync()
  author.doc.destroy()
  const before = room.stored
  await pause(await room.join(KEY))
  const reader = await room.join(KEY, { readOnly: true })
  await pause(await reader.type('dropped'))
  await expect(reader.encrypted.compact()).rejects.toMatchObject({ code: 'not-writable' })
  expect(room.stored).toBe(before)
})

test("a snapshot is whole though the log lost its writer's edit before it", async () => {
  const room = new ManualRoom()
  const writer = await (await (await room.join(KEY)).type('saved ')).sync()
  ;(await writer.type('lost')).loseUnsent()
  await writer.encrypted.compact()
  writer.send()
  expect(await room.read(KEY)).toBe('saved lost')
})

test("removed items are written again, even a lone delete, but not after another client's compaction", async () => {
  const room = new ManualRoom()
  const [author, other] = [await room.join(KEY), await room.join(KEY)]
  await (await author.type('text!')).sync()
  await other.sync()
  await other.encrypted.compact()
  other.send()
  expect((await author.sync()).encrypted.hasUnsavedChanges).toBe(false)

  author.text.delete(4, 1)
  await author.sync()
  const own = [...docOf(room.stored).share.keys()].find((root) => root.endsWith(`:${author.provider.doc.clientID}`))
  room.tamper((carrier) => carrier.getArray(own).delete(0))
  expect(await room.read(KEY)).toBe('text!')
  expect((await author.sync()).encrypted.hasUnsavedChanges).toBe(true)
  await until(() => !author.encrypted.hasUnsavedChanges)
  author.send()
  expect(await room.read(KEY)).toBe('text')
})

test('content from before the wrapping is written, and a newcomer gets all in one transaction before it is synced', async () => {
  const room = new ManualRoom()
  const doc = new Y.Doc()
  doc.getText('text').insert(0, 'a')
  const author = await room.join(KEY, { doc })
  await author.encrypted.compact()
  await (await (await author.type('b')).type('c')).sync()

  const newcomer = room.client(KEY)
  const seen = []
  newcomer.text.observe(() => seen.push([newcomer.text.toString(), newcomer.encrypted.synced]))
  newcomer.receive()
  expect(newcomer.encrypted.synced).toBe(false)
  await newcomer.encrypted.whenSynced()
  expect(seen).toEqual([['abc', false]])
})

test('a failure of WebCrypto is reported, and loses no edit', async () => {
  const room = new ManualRoom()
  const writer = await room.join(KEY)
  const encrypt = vi.spyOn(crypto.subtle, 'encrypt').mockRejectedValue(new Error('out of memory'))
  await writer.type('kept')
  encrypt.mockRestore()
  expect(writer.encrypted).toMatchObject({ error: { code: 'failed' }, hasUnsavedChanges: true, synced: false })
  await (await writer.type(' too')).sync()
  expect([writer.encrypted.synced, await room.read(KEY)]).toEqual([true, 'kept too'])
})
