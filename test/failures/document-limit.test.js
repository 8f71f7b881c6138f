import { expect } from 'vitest'
import { ByteWriter } from '../../shared/bytes/writer.ts'
import { apiOf } from '../support/api.js'
import { typing, updatesOf, updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

const LIMIT = 100_000

/** Deletes every other clock of a client. */
function deletesOf(client, count, from = 0) {
  const writer = new ByteWriter().uint(0).uint(1).uint(client).uint(count)
  for (let index = 0; index < count; index++) writer.uint(from + 2 * index).uint(1)
  return writer.toBytes()
}

const sizeIn = async (server) => (await apiOf(server).json('/docs/room/stats')).bytes

/** Each says whether the update was taken. */
const WAYS = {
  async HTTP({ server }, update) {
    const { status } = await apiOf(server).patch('/docs/room', update)
    expect([204, 413]).toContain(status)
    return status === 204
  },

  library: ({ documents }, update) =>
    documents.apply('room', update).then(
      () => true,
      ({ code }) => (expect(code).toBe('too-large'), false),
    ),

  async socket({ server }, update) {
    const socket = await dial(server.url)
    const send = (message) => socket.send(Buffer.concat([Buffer.from('\x04room'), message]))
    const has = (type) => socket.received.some((message) => message.subarray(5, 7).toString('hex') === type)
    const [acknowledged, denied] = ['0801', '0201']
    send(wire.step1())
    send(wire.update(update))
    await until(() => has(acknowledged) || has(denied))
    socket.terminate()
    return has(acknowledged)
  },
}

async function start(cluster, maxDocumentBytes = LIMIT) {
  const options = { maxDocumentBytes }
  return { server: await cluster.server(options), documents: cluster.documents(options) }
}

test.for(Object.keys(WAYS))('deletes of what is not there cannot pass the limit, by %s', async (way, { cluster }) => {
  const parts = await start(cluster)
  const [text, deletion] = updatesOf(typing('x'.repeat(1000)), (doc) => doc.getText('text').delete(0, 500))
  await parts.documents.apply('room', text)
  const taken = []
  for (let client = 1; client <= 4; client++) taken.push(await WAYS[way](parts, deletesOf(client, 10_000)))
  expect(taken).toEqual([true, true, true, false])
  expect(await sizeIn(parts.server)).toBeLessThan(LIMIT)
  // A document that is far over its limit still takes deletes of its own content.
  expect(await WAYS[way](await start(cluster, 1000), deletion)).toBe(true)
})

test('nor can deletes within content that takes no space', async ({ cluster }) => {
  const parts = await start(cluster)
  const collected = new ByteWriter()
    .uint(1)
    .uint(1)
    .uint(7)
    .uint(0)
    .byte(0)
    .uint(2 ** 40)
    .uint(0)
    .toBytes()
  await parts.documents.apply('room', collected)
  for (let round = 0; round < 10; round++) await WAYS.HTTP(parts, deletesOf(7, 10_000, round * 20_000))
  expect(await sizeIn(parts.server)).toBeLessThan(LIMIT)
})

test('writes that come at once, by every way and to two servers, do not pass it together', async ({ cluster }) => {
  const sides = [await start(cluster), await start(cluster)]
  const writes = sides.flatMap((parts) =>
    Object.values(WAYS).flatMap((write) => [1, 2].map(() => write(parts, updateWith('x'.repeat(30_000))))),
  )
  expect((await Promise.all(writes)).filter(Boolean)).toHaveLength(3)
  expect(await sizeIn(sides[0].server)).toBeLessThan(LIMIT)
})

test('nor do many small ones', async ({ cluster }) => {
  const sides = [await start(cluster), await start(cluster)]
  const writes = sides.flatMap((parts) =>
    Array.from({ length: 60 }, () => WAYS.HTTP(parts, updateWith('x'.repeat(1400)))),
  )
  await Promise.all(writes)
  expect(await sizeIn(sides[0].server)).toSatisfy((bytes) => bytes > LIMIT * 0.95 && bytes < LIMIT * 1.04)
})
