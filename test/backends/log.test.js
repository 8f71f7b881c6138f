import { join } from 'node:path'
import { describe, expect, test as base } from 'vitest'
import { redisLog, sqliteLog } from '../../index.ts'
import { PAGE_BYTES, PAGE_ENTRIES } from '../../shared/log/log.ts'
import { temporaryFolder } from '../support/services/child.js'
import { startRedis } from '../support/services/redis.js'
import { until } from '../support/until.js'

const LOGS = {
  async Redis() {
    const redis = await startRedis()
    return { log: redisLog({ url: redis.url }), stop: redis.stop }
  },
  async SQLite() {
    const folder = temporaryFolder()
    return { log: sqliteLog({ file: join(folder.path, 'log.sqlite') }), stop: folder.remove }
  },
}

const HOUR = 3_600_000
const AT_ONCE = { saveDelay: 0, keepSavedFor: 0, lease: HOUR }

const texts = ({ entries }) => entries.map(({ payload }) => Buffer.from(payload).toString())

async function append(log, room, ...payloads) {
  const positions = []
  for (const payload of payloads) positions.push(await log.append(room, Buffer.from(payload)))
  return positions
}

async function listen(log, room) {
  const notices = []
  const subscription = log.subscribe(room, (notice) => notices.push(notice))
  await subscription.confirm()
  return { notices, ...subscription }
}

describe.each(Object.keys(LOGS))('%s', (name) => {
  const test = base.extend({
    async log({}, use) {
      const { log, stop } = await LOGS[name]()
      await use(log)
      await log.close()
      await stop()
    },
  })

  test('a room that was never written is empty', async ({ log }) => {
    expect(await log.read('room')).toEqual({ previous: undefined, entries: [], saved: undefined, more: false })
    expect(await log.due(AT_ONCE)).toEqual([])
  })

  test('entries are read in order, from the start or after a position, and only in their room', async ({ log }) => {
    const [first] = await append(log, 'a', '1', '2', '3')
    for (const other of ['A', 'a/b', '{a}', 'Übersicht 表']) await append(log, other, other)
    expect(texts(await log.read('a'))).toEqual(['1', '2', '3'])
    expect(await log.read('a', first)).toMatchObject({ previous: first, entries: { length: 2 } })
    expect(texts(await log.read('{a}'))).toEqual(['{a}'])
    expect((await log.due(AT_ONCE)).sort()).toEqual(['A', 'a', 'a/b', '{a}', 'Übersicht 表'])
  })

  test('a page ends at a number of entries or of bytes', async ({ log }) => {
    await Promise.all(Array.from({ length: PAGE_ENTRIES + 1 }, () => log.append('many', Buffer.from('x'))))
    const page = await log.read('many')
    expect(page).toMatchObject({ entries: { length: PAGE_ENTRIES }, more: true })
    expect(await log.read('many', page.entries.at(-1).position)).toMatchObject({ entries: { length: 1 }, more: false })

    await append(log, 'large', 'x'.repeat(PAGE_BYTES), 'y')
    const { entries, more } = await log.read('large')
    expect([entries.length, more]).toEqual([1, true])
  })

  test('a subscriber hears each entry with the one before it, saves and broadcasts, until it leaves', async ({
    log,
  }) => {
    const [leaver, stayer] = [await listen(log, 'room'), await listen(log, 'room')]
    const [first, second] = await append(log, 'room', 'a b', 'c')
    await log.markSaved('room', first)
    await log.broadcast('room', Buffer.from('hi'))
    await leaver.confirm()
    leaver.close()
    await append(log, 'room', 'd')
    await stayer.confirm()

    expect(leaver.notices).toEqual([
      { type: 'entry', previous: undefined, position: first, payload: Buffer.from('a b') },
      { type: 'entry', previous: first, position: second, payload: Buffer.from('c') },
      { type: 'saved', position: first },
      { type: 'broadcast', message: Buffer.from('hi') },
    ])
    expect(stayer.notices).toHaveLength(5)
    expect(texts(await log.read('room'))).toEqual(['c', 'd'])
  })

  test('only that very entry can be marked saved, and the mark never moves back', async ({ log }) => {
    const [first, second] = await append(log, 'room', '1', '2', '3')
    expect(await log.markSaved('room', second.replace(/\/.*/, '/another'))).toBe(false)
    expect(texts(await log.read('room'))).toEqual(['1', '2', '3'])
    await log.markSaved('room', second)
    await log.markSaved('room', first)
    expect(await log.read('room')).toMatchObject({ previous: second, saved: second, entries: { length: 1 } })
  })

  test('a room is due after the save delay, and one worker gets it', async ({ log }) => {
    await append(log, 'room', '1')
    expect(await log.due({ ...AT_ONCE, saveDelay: HOUR })).toEqual([])
    expect(await log.claim('room', { ...AT_ONCE, saveDelay: HOUR })).toBeUndefined()
    const claims = await Promise.all([log.claim('room', AT_ONCE), log.claim('room', AT_ONCE)])
    expect(claims.filter(Boolean)).toHaveLength(1)
    await append(log, 'room', '2')
    expect(await log.due(AT_ONCE)).toEqual([])
  })

  test('a lease that ends is taken over whatever the save delay, and its old holder can do nothing', async ({
    log,
  }) => {
    await append(log, 'room', '1')
    const old = await log.claim('room', { ...AT_ONCE, lease: 1 })
    const taken = await until(() => log.claim('room', { ...AT_ONCE, saveDelay: HOUR }))
    expect(await log.renew(old, AT_ONCE)).toBe(false)
    await log.release(old, AT_ONCE, { type: 'finished' })
    expect(await log.due(AT_ONCE)).toEqual([])
    expect(await log.renew(taken, AT_ONCE)).toBe(true)
  })

  test('giving a room back trims only what is saved, and queues the rest', async ({ log }) => {
    const [first, second] = await append(log, 'room', '1', '2', '3')
    const claim = await log.claim('room', AT_ONCE)
    await log.markSaved('room', second)
    await log.release(claim, AT_ONCE, { type: 'finished' })
    const page = await log.read('room', first)
    expect([page.previous, texts(page)]).toEqual([second, ['3']])
    expect(await log.due(AT_ONCE)).toEqual(['room'])
  })

  test('saved entries stay for their lifetime, and then nothing is left of the room', async ({ log }) => {
    const keeping = { ...AT_ONCE, keepSavedFor: HOUR }
    const [first, second] = await append(log, 'room', '1', '2')
    const claim = await log.claim('room', keeping)
    await log.markSaved('room', second)
    await log.release(claim, keeping, { type: 'revisit' })
    expect(texts(await log.read('room', first))).toEqual(['2'])
    expect(await log.due(keeping)).toEqual([])

    await log.release(await log.claim('room', AT_ONCE), AT_ONCE, { type: 'finished' })
    expect(await log.read('room', second)).toMatchObject({ previous: undefined, entries: [] })
    expect(await log.due(AT_ONCE)).toEqual([])
  })

  test('the backlog counts a room once, from its first entry until it is saved, also while it fails', async ({
    log,
  }) => {
    expect(await log.backlog()).toEqual({ rooms: 0, oldestAge: 0 })
    await append(log, 'room', '1')
    await until(async () => (await log.backlog()).oldestAge >= 20)
    await log.release(await log.claim('room', AT_ONCE), AT_ONCE, { type: 'failed', retryIn: 0 })
    const [last] = await append(log, 'room', '2')
    expect(await log.backlog()).toEqual({ rooms: 1, oldestAge: expect.toSatisfy((age) => age >= 20) })
    const claim = await log.claim('room', AT_ONCE)
    await log.markSaved('room', last)
    await log.release(claim, AT_ONCE, { type: 'revisit' })
    expect(await log.backlog()).toEqual({ rooms: 0, oldestAge: 0 })
  })

  test('the backlog counts an entry that comes during a visit which had nothing to save', async ({ log }) => {
    const [first] = await append(log, 'room', '1')
    const saving = await log.claim('room', AT_ONCE)
    await log.markSaved('room', first)
    await log.release(saving, AT_ONCE, { type: 'revisit' })
    await log.claim('room', AT_ONCE)
    await append(log, 'room', '2')
    expect(await log.due(AT_ONCE)).toEqual([])
    expect((await log.backlog()).rooms).toBe(1)
  })

  test('rooms are listed by prefix in the order of their bytes, until nothing is left of them', async ({ log }) => {
    for (const room of ['b', 'a/😀', 'a/\uffff', 'a/1', 'a', 'A']) await append(log, room, '1')
    const list = (prefix, after = '', limit = 10) => log.rooms({ prefix, after, limit })
    expect(await list('')).toEqual(['A', 'a', 'a/1', 'a/\uffff', 'a/😀', 'b'])
    expect([await list('a/', 'A', 2), await list('a', 'a/\uffff')]).toEqual([['a/1', 'a/\uffff'], ['a/😀']])

    const [last] = await append(log, 'b', '2')
    await log.markSaved('b', last)
    await log.release(await log.claim('b', AT_ONCE), AT_ONCE, { type: 'finished' })
    expect(await list('b')).toEqual([])
  })

  test('entries before a position can be dropped unsaved, and a room can be made due at once', async ({ log }) => {
    const [, second] = await append(log, 'room', '1', '2', '3')
    await log.dropBefore('room', second)
    expect(texts(await log.read('room'))).toEqual(['2', '3'])
    await Promise.all([log.hurry('room'), log.hurry('empty')])
    expect(await log.due({ ...AT_ONCE, saveDelay: HOUR })).toEqual(['room'])
  })

  test('a side log shares nothing with the log', async ({ log }) => {
    await append(log.sideLog('chores'), 'room', 'aside')
    expect([texts(await log.read('room')), await log.due(AT_ONCE)]).toEqual([[], []])
    expect(texts(await log.sideLog('chores').read('room'))).toEqual(['aside'])
  })

  test('a failed room backs off, and its failures are counted', async ({ log }) => {
    await append(log, 'room', '1')
    await log.release(await log.claim('room', AT_ONCE), AT_ONCE, { type: 'failed', retryIn: 0 })
    const claim = await log.claim('room', AT_ONCE)
    expect(claim.failures).toBe(1)
    await log.release(claim, AT_ONCE, { type: 'failed', retryIn: HOUR })
    await append(log, 'room', '2')
    expect(await log.due(AT_ONCE)).toEqual([])
  })
})
