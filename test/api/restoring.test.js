import { expect } from 'vitest'
import * as Y from 'yjs'
import { apiOf } from '../support/api.js'
import { typing, updatesOf } from '../support/documents.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

test('a restore with roots leaves the other roots alone', async ({ cluster }) => {
  const [api, documents] = [apiOf(await cluster.server()), cluster.documents()]
  await documents.create('room', { text: 'first', title: 'Plan', threads: { a: 'old comment' } })
  const { id } = await documents.createVersion('room')
  await documents.edit('room', (doc) => {
    doc.getText('text').insert(0, 'not ')
    doc.getText('title').insert(4, ' B')
    doc.getMap('threads').set('b', 'new comment')
    doc.getArray('later').push([1])
  })
  const threads = { a: 'old comment', b: 'new comment' }
  expect((await api.post(`/docs/room/versions/${id}/restore`, { roots: ['text', 'text'] })).status).toBe(204)
  expect(await api.json('/docs/room')).toEqual({ text: 'first', title: 'Plan B', threads, later: [1] })
  await documents.restoreVersion('room', id, { roots: ['title', 'later'] })
  expect(await api.json('/docs/room')).toEqual({ text: 'first', title: 'Plan', threads })
})

test('bad and unknown roots are refused by name, and nothing changes', async ({ cluster }) => {
  const [api, documents] = [apiOf(await cluster.server()), cluster.documents()]
  await documents.create('room', { text: 'first' })
  const { id } = await documents.createVersion('room')
  await documents.edit('room', typing('!'))
  for (const [request, detail] of [
    [{ roots: ['text', 'txet'] }, /has a root "txet"/],
    [{ roots: 'text' }, /roots/],
    [{ roots: [] }, /roots/],
    [{ roots: [1] }, /roots/],
    [{ root: ['text'] }, /"root"/],
  ]) {
    const { status, body } = await api.post(`/docs/room/versions/${id}/restore`, request)
    expect.soft([status, body.code, body.detail]).toEqual([400, 'invalid-request', expect.stringMatching(detail)])
  }
  await expect(documents.restoreVersion('room', id, { roots: 'text' })).rejects.toThrow(/roots must be a list/)
  expect(await documents.getJson('room')).toEqual({ text: 'first!' })
  expect(await documents.listVersions('room')).toHaveLength(1)
})

test('after a restore to before a user came, Y.PermanentUserData still knows who writes and deletes', async ({
  cluster,
}) => {
  const [server, documents] = [await cluster.server(), cluster.documents()]
  async function join(name) {
    const editor = await cluster.join(server, 'room')
    const users = new Y.PermanentUserData(editor.doc)
    users.setUserMapping(editor.doc, editor.doc.clientID, name)
    return { editor, users }
  }
  const ada = await join('ada')
  ada.editor.type('first')
  await until(async () => (await documents.getJson('room'))?.text === 'first')
  const { id } = await documents.createVersion('room')
  const bo = await join('bo')
  bo.editor.type(' second')
  await ada.editor.untilText('first second')

  await documents.restoreVersion('room', id)
  await bo.editor.untilText('first')
  const { id: deletedId } = bo.editor.text._start
  bo.editor.text.delete(0, 1)
  const newcomer = await join('cy')
  for (const { users } of [ada, newcomer]) {
    await until(() => users.getUserByDeletedId(deletedId) === 'bo')
    expect(users.getUserByClientId(bo.editor.doc.clientID)).toBe('bo')
  }
  await expect(documents.restoreVersion('room', id, { roots: ['users'] })).rejects.toThrow(/PermanentUserData/)
})

test('a restore that Yjs 13 could apply only in part is refused until the missing edit has come', async ({
  cluster,
}) => {
  const [api, documents] = [apiOf(await cluster.server()), cluster.documents()]
  const [first, missing, behind, later] = updatesOf(
    typing('one'),
    (doc) => doc.getMap('other').set('key', 1),
    typing(' two'),
    (doc) => doc.getText('text').delete(4, 3),
  )
  for (const update of [first, behind]) await documents.apply('room', update)
  const { id } = await documents.createVersion('room')
  await documents.apply('room', later)
  const { status, body } = await api.post(`/docs/room/versions/${id}/restore`)
  expect([status, body.code]).toEqual([409, 'conflict'])

  await documents.apply('room', missing)
  await documents.restoreVersion('room', id)
  expect(await documents.getJson('room')).toEqual({ text: 'one two' })
})
