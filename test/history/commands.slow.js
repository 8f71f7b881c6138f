import { expect } from 'vitest'
import { test } from '../support/test.js'
import { editorOf, ON } from './kept.js'

test('yrelay docs compares, undoes, copies and merges', { timeout: 120_000 }, async ({ cluster }) => {
  const documents = cluster.documents(ON)
  const { add, remove } = editorOf(documents)
  await add('ada', 'one two')
  await remove('bo', 'one ')
  const [, { id }] = (await documents.history('room')).changes
  async function docs(...args) {
    const { code, stdout, stderr } = await cluster.run(['docs', ...args], { HISTORY_KEEP: 'forever' })
    expect([code, stderr]).toEqual([0, ''])
    return String(stdout)
  }

  expect(await docs('diff', 'room', 'text', '--from', id)).toMatch(/^- +bo .*"one "\n +ada .*"two"$/m)
  expect(JSON.parse(await docs('get', 'room', '--at', id, '--json'))).toEqual({ text: 'one two' })
  expect(await docs('read', 'room', 'text', '--at', id, '--format', 'text')).toBe('one two')
  await docs('copy', 'room', 'draft', '--at', id)
  await editorOf(documents, 'draft').add('cy', '!')
  await docs('merge', 'draft', 'room', '--user', 'di')
  await docs('rollback', 'room', '--user', 'bo')
  const { runs } = JSON.parse(await docs('blame', 'room', 'text', '--format', 'json'))
  expect(runs.map(({ user, text }) => `${user}:${text}`)).toEqual(['ada:one ', 'ada:two', 'di:!'])
  await docs('restore', 'room', id)
  expect(await documents.getJson('room')).toEqual({ text: 'one two' })
})
