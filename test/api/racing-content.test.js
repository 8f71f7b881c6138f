import { describe, expect } from 'vitest'
import { apiOf, problemOf, SETUPS } from '../support/api.js'
import { rootOf } from '../support/content.js'
import { holdAppends } from '../support/held-log.js'
import { seeded } from '../support/random.js'
import { test } from '../support/test.js'
import { keepTyping } from '../support/typing.js'
import { gate, until } from '../support/until.js'

const wordsOf = (text) => text.match(/[a-z]+\d+/g) ?? []

describe.each(SETUPS)('%s', (_, test) => {
  test('writes that race to create a document leave one copy', async ({ cluster }) => {
    const roots = (await cluster.servers(2)).map((server) => rootOf(server))
    const answers = await Promise.all([...roots, ...roots].map((root) => root.putText('once')))
    expect(answers.map(({ status }) => status)).toEqual([204, 204, 204, 204])
    expect(await cluster.newcomerReads()).toBe('once')
  })

  test('a write that has lost its lock writes nothing', async ({ cluster }) => {
    const [slow, other] = await cluster.servers(2)
    await rootOf(other).putText('a')
    slow.log.faults.lock = (lock, room) => lock(room, 1)
    const held = holdAppends(slow.log)
    const late = rootOf(slow).putText('a once')
    await held.untilHeld()
    await rootOf(other).putText('a once')
    held.releaseAll()
    expect(problemOf(await late)).toBe('503 unavailable')
    expect(await cluster.newcomerReads()).toBe('a once')
  })
})

test('a write to a missing document does not add to starting content that comes at that moment', async ({
  cluster,
}) => {
  const [hasRead, mayGoOn] = [gate(), gate()]
  const server = await cluster.server({ beforeUpdate: () => (hasRead.open(), mayGoOn.opened) })
  const writing = rootOf(server).putText('Template, filled in')
  await hasRead.opened
  await cluster.documents().create('room', { text: 'Template' })
  mayGoOn.open()
  expect((await writing).status).toBe(204)
  expect(await cluster.newcomerReads()).toBe('Template, filled in')
})

test("the bodies that wait for a room's lock are bounded, and other rooms go on", async ({ cluster }) => {
  const server = await cluster.server({ workMemoryBytes: 64 * 1024 * 1024 })
  await rootOf(server).putText('a')
  const log = cluster.openLog()
  const lock = await log.lock('room', 60_000)
  const body = JSON.stringify('b') + ' '.repeat(3_000_000)
  const writes = [1, 2, 3].map(() => rootOf(server).putText(body, { format: 'json' }))
  expect(problemOf(await Promise.race(writes))).toBe('503 unavailable')
  expect((await rootOf(server, { room: 'other' }).putText('c')).status).toBe(204)
  await log.unlock(lock)
  expect((await Promise.all(writes)).filter(({ status }) => status === 503)).toHaveLength(1)
})

test('a write with a misspelt base, or with a numbered task, is refused', async ({ cluster }) => {
  const server = await cluster.server()
  await rootOf(server).putText('kept')
  expect((await rootOf(server).putText('lost', { Base: 'x' })).body.detail).toContain('Base')
  expect(await cluster.newcomerReads()).toBe('kept')
  for (const editor of ['tiptap', 'blocknote', 'quill']) {
    const answer = await rootOf(server, { root: editor }).putText('1. [ ] one', { format: 'markdown', editor })
    expect(answer.body.detail).toContain('has no numbered tasks')
  }
})

test('a write is answered only once it is in the log, and people type meanwhile', async ({ cluster }) => {
  const [one, other] = await cluster.servers(2)
  await rootOf(one).putText('Monday ')
  const typists = keepTyping(cluster, await Promise.all([cluster.join(other), cluster.join(other)]))
  const held = holdAppends(one.log)
  let answer
  const writing = rootOf(one)
    .patch({ edits: [{ find: 'Monday', replace: 'Friday' }] })
    .then((given) => (answer = given))
  await held.untilHeld()
  await typists.untilFlowing()
  expect(answer).toBe(undefined)
  held.releaseAll()
  expect((await writing).status).toBe(204)
  await typists.untilFlowing()
  expect(await typists.stop()).toMatch(/^Friday x+$/)
})

test('a write that is repeated with its base after a lost answer changes nothing, even after a fold', async ({
  cluster,
}) => {
  const [one, other] = await cluster.servers(2)
  await rootOf(one).putText('Plan')
  const { base } = await rootOf(one).pin()
  const append = (server) => rootOf(server).patch({ edits: [{ append: ' once, or twice' }] }, { base })
  one.log.faults.append = (real) => real().then(() => Promise.reject(new Error('the answer was lost')))
  expect(problemOf(await append(one))).toBe('503 unavailable')
  await rootOf(other).putText('Plan once')
  cluster.worker()
  await cluster.untilDrained()
  expect((await append(other)).status).toBe(204)
  expect(await cluster.newcomerReads()).toBe('Plan once')
})

test.for([1, 2])(
  'writes, repeats and restores on two servers never double a word, seed %i',
  async (seed, { cluster }) => {
    const random = seeded(seed)
    const servers = await cluster.servers(2)
    const anyRoot = () => rootOf(random.pick(servers))
    cluster.worker()
    await anyRoot().putText('start1 start2 start3 ')
    const { id } = await cluster.documents().createVersion('room')
    const typist = await cluster.join(servers[0])
    let count = 0
    const withWord = (text, word) => {
      const words = text.split(' ')
      return words.toSpliced(random.below(words.length), 0, word).join(' ')
    }

    for (let round = 0; round < 10; round++) {
      const { text, base } = await anyRoot().pin()
      const isMerging = random.chance(0.5)
      const added = Array.from({ length: 3 }, () => `word${++count}`)
      const writes = added.map((word) => {
        const body = withWord(text, word)
        if (isMerging && random.chance(0.5))
          return () => anyRoot().patch({ edits: [{ append: ` ${word} ` }] }, { base })
        return () => anyRoot().putText(body, isMerging ? { base } : {})
      })
      if (!isMerging) writes.push(() => apiOf(random.pick(servers)).post(`/docs/room/versions/${id}/restore`))
      const requests = [...writes, ...writes]
        .map((write) => ({ write, rank: random.next() }))
        .sort((a, b) => a.rank - b.rank)
      const answering = Promise.all(requests.map(({ write }) => write()))
      if (isMerging) typist.type(` typed${round} `)
      expect((await answering).map(({ status }) => status)).toEqual(requests.map(() => 204))

      await until(async () => typist.text.toString() === (await anyRoot().text()))
      const words = wordsOf(typist.text.toString())
      expect(words, `round ${round}`).toEqual([...new Set(words)])
      if (isMerging) expect(words.toSorted()).toEqual([...wordsOf(text), ...added, `typed${round}`].sort())
      else expect(words.filter((word) => added.includes(word)).length).toBeLessThanOrEqual(1)
    }
  },
)
