import { expect } from 'vitest'
import { updateWith } from '../support/documents.js'
import { INVALID_UPDATES } from '../support/invalid-updates.js'
import { seeded } from '../support/random.js'
import { test } from '../support/test.js'
import { dial, hex, wire } from '../support/wire.js'

const random = seeded(1)

const BAD_MESSAGES = [
  ...INVALID_UPDATES.flatMap(({ update, reason }) => [
    [wire.update(update), reason],
    [wire.step2(update), reason],
  ]),
  ['hello', /is text/],
  [hex(''), /ends too soon/],
  [hex('00 07 00'), /unknown step/],
  [wire.step1(hex('05 01')), /Invalid state vector/],
  [wire.presence(7, 1, '{not json'), /Invalid presence: a value is not JSON/],
  [Buffer.concat([wire.step1(), hex('00 02 05')]), /ends too soon/],
  [wire.update(Uint8Array.from({ length: 500 }, () => random.below(256))), /Invalid update/],
]

test('the sender of bad bytes is told why, and the room goes on', async ({ cluster }) => {
  cluster.worker()
  const [one, two] = await cluster.servers(2)
  const [a, b] = await Promise.all([cluster.join(one), cluster.join(two)])
  a.type('before ')

  await Promise.all(
    BAD_MESSAGES.map(async ([message, reason]) => {
      const socket = await dial(`${one.url}/room`)
      socket.send(wire.step1())
      socket.send(message)
      expect(await socket.closed).toEqual({ code: 4400, reason: expect.stringMatching(reason) })
    }),
  )

  await b.untilText('before ')
  b.type('after')
  await a.untilText('before after')
  await cluster.untilDrained()
  expect(await cluster.newcomerReads()).toBe('before after')
  expect(one.log.count('append')).toBe(1)
  expect([...a.closes, ...b.closes]).toEqual([])
})

test('nothing that follows an invalid update on its socket is kept', async ({ cluster }) => {
  const socket = await dial(`${(await cluster.server()).url}/room`)
  for (const update of [updateWith('kept'), INVALID_UPDATES[0].update, updateWith('dropped')])
    socket.send(wire.update(update))
  await socket.closed
  expect(await cluster.newcomerReads()).toBe('kept')
})

test('a message of an app’s own type is ignored', async ({ cluster }) => {
  const server = await cluster.server()
  const [a, b] = await Promise.all([cluster.join(server), cluster.join(server)])
  a.socket.send(hex('66 01 02 03'))
  a.type('still here')
  await b.untilText('still here')
  expect(a.closes).toEqual([])
})
