import { expect } from 'vitest'
import { apiOf, problemOf } from '../support/api.js'
import { rootOf } from '../support/content.js'
import { typing, updatesOf } from '../support/documents.js'
import { test, withEachProtocol } from '../support/test.js'
import { until } from '../support/until.js'

/** A hook that refuses a text of over ten characters, and the texts that it has seen. */
function shortTexts() {
  const seen = []
  async function beforeUpdate({ content }) {
    const [text] = await Promise.all([content('text'), content('other')])
    seen.push(text)
    return text.length <= 10
  }
  return { seen, beforeUpdate }
}

withEachProtocol((test) => {
  test("beforeUpdate sees a root as each of a socket's updates would leave it", async ({ cluster }) => {
    const { seen, beforeUpdate } = shortTexts()
    await cluster.documents().create('room', { text: 'Plan' })
    const client = await cluster.join(await cluster.server({ beforeUpdate }))
    for (const text of [' A', ' B', ' and more']) client.type(text)
    await until(() => seen.length >= 3)
    expect(seen.slice(0, 3)).toEqual(['Plan A', 'Plan A B', 'Plan A B and more'])
    await until(() => client.closes.length + client.denials.length > 0)
    expect(await cluster.documents().getJson('room')).toEqual({ text: 'Plan A B' })
  })
})

test('beforeUpdate sees a root as each kind of HTTP write would leave it', async ({ cluster }) => {
  const { seen, beforeUpdate } = shortTexts()
  const server = await cluster.server({ beforeUpdate })
  const [api, root] = [apiOf(server), rootOf(server)]
  const [first, second] = updatesOf(typing('Plan'), typing(' A'))
  expect(problemOf(await root.putText('Far too long'))).toBe('403 forbidden')
  expect((await api.put('/docs/room', first)).status).toBe(201)
  await api.patch('/docs/room', second)
  await root.putText('Plan B')
  expect(problemOf(await root.patch({ edits: [{ append: ' and more' }] }))).toBe('403 forbidden')
  expect(seen).toEqual(['Far too long', 'Plan', 'Plan A', 'Plan B', 'Plan B and more'])
  expect(await root.text()).toBe('Plan B')
})

test('a hook that does not ask for content has nothing read or computed for it', async ({ cluster }) => {
  await cluster.documents().create('room', { text: 'Plan' })
  // No task fits in this budget.
  const server = await cluster.server({ beforeUpdate: () => true, workMemoryBytes: 1000 })
  const [writer, reader] = [await cluster.join(server), await cluster.join(server)]
  writer.type(' A')
  await reader.untilText('Plan A')
  const reads = server.log.count('read')
  writer.type(' B')
  await reader.untilText('Plan A B')
  expect(server.log.count('read')).toBe(reads)
})

test('content needs no memory beyond that of the write that it is asked about', async ({ cluster }) => {
  const { seen, beforeUpdate } = shortTexts()
  const server = await cluster.server({ beforeUpdate, workMemoryBytes: 4e6 })
  const answers = await Promise.all(['a', 'b', 'c'].map((room) => rootOf(server, { room }).putText(room)))
  expect([answers.map(({ status }) => status), seen.sort()]).toEqual([
    [204, 204, 204],
    ['a', 'b', 'c'],
  ])
})
