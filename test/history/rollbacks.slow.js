import { expect } from 'vitest'
import * as Y from 'yjs'
import { apiOf, embeddedTest as test, problemOf } from '../support/api.js'
import { ON } from './kept.js'

test('text that a content write replaced comes back whole, whatever was typed beside the new text', async ({
  cluster,
}) => {
  const documents = cluster.documents(ON)
  const patch = (edit) => (room) => documents.patchContent(room, 'text', { edits: [edit] }, { user: 'cy' })
  const type = (index, text) => (room) =>
    documents.edit(room, (doc) => doc.getText('text').insert(index, text), { user: 'cy' })

  for (const [room, old, write, expected] of [
    ['appended', 'Monday', patch({ append: ', with tests' }), 'Ship on Monday, with tests'],
    ['before', 'Monday', type(8, 'next '), 'Ship on next Monday'],
    ['emoji', '😀😁', type(8, 'next '), 'Ship on next 😀😁'],
    ['inside', 'Monday', type(11, '!'), 'Ship on Monday!'],
    ['again', 'Monday', patch({ find: 'Friday', replace: 'time' }), 'Ship on Mondaytime'],
  ]) {
    await documents.create(room, { text: `Ship on ${old}` }, { user: 'ada' })
    const [{ id: from }] = (await documents.history(room)).changes
    await documents.patchContent(room, 'text', { edits: [{ find: old, replace: 'Friday' }] }, { user: 'bo' })
    await write(room)
    const edited = await documents.getJson(room)
    const { runs } = await documents.diff(room, 'text', { from })
    expect.soft(runs.filter(({ change }) => change === 'deleted').map(({ text }) => text)).toEqual([old])

    await documents.rollback(room, { user: 'bo', by: 'first' })
    expect.soft(await documents.getJson(room)).toEqual({ text: expected })
    await documents.rollback(room, { user: 'first', by: 'second' })
    expect.soft(await documents.getJson(room)).toEqual(edited)
  }
})

test('rolling back a rollback removes the maps and the nodes that it brought back', async ({ cluster }) => {
  const documents = cluster.documents(ON)
  const edit = (user, change) => documents.edit('room', (doc) => void change(doc), { user })
  await edit('ada', (doc) => {
    const heading = new Y.XmlElement('heading')
    doc.getXmlFragment('default').push([new Y.XmlElement('paragraph'), heading])
    heading.setAttribute('level', 2)
    heading.push([new Y.XmlText('Plan')])
    doc.getArray('cards').push(['kept', new Y.Map([['size', 1]])])
  })
  const whole = await documents.getJson('room')
  await edit('user-0', (doc) => [doc.getXmlFragment('default').delete(1), doc.getArray('cards').delete(1)])
  const without = await documents.getJson('room')
  const undo = (turn) => documents.rollback('room', { user: `user-${turn - 1}`, by: `user-${turn}` })

  for (let turn = 1; turn <= 5; turn++) {
    await undo(turn)
    expect(await documents.getJson('room'), `turn ${turn}`).toEqual(turn % 2 ? whole : without)
  }

  await edit('cy', (doc) => {
    doc.getXmlFragment('default').get(1).get(0).insert(4, 'B')
    doc.getArray('cards').get(1).set('owner', 'cy')
  })
  await undo(6)
  const { default: text, cards } = await documents.getJson('room')
  expect(text.$xml[1]).toEqual({ type: 'heading', attrs: { level: 2 }, content: [{ type: 'text', text: 'B' }] })
  expect(cards).toEqual(['kept', { owner: 'cy' }])
})

test("Lexical's text gets its format back with the marker that was deleted before it", async ({ cluster }) => {
  const documents = cluster.documents(ON)
  const edit = (user, change) => documents.edit('room', (doc) => void change(doc.get('root', Y.XmlText)), { user })
  const marker = (__format) =>
    new Y.Map(Object.entries({ __type: 'text', __format, __style: '', __mode: 0, __detail: 0 }))
  await edit('ada', (root) => {
    const paragraph = new Y.XmlText()
    root.insertEmbed(0, paragraph)
    paragraph.setAttribute('__type', 'paragraph')
    paragraph.applyDelta([marker(1), 'bold', marker(0), ' plain'].map((insert) => ({ insert })))
  })
  const states = [await documents.getJson('room')]
  await edit('user-0', (root) => root.toDelta()[0].insert.delete(5, 1))
  states.unshift(await documents.getJson('room'))

  for (let turn = 1; turn <= 3; turn++) {
    await documents.rollback('room', { user: `user-${turn - 1}`, by: `user-${turn}` })
    expect(await documents.getJson('room'), `turn ${turn}`).toEqual(states[turn % 2])
  }
})

test('an option that is misspelt or misplaced undoes and erases nothing', async ({ cluster }) => {
  const [api, documents] = [apiOf(await cluster.server(ON)), cluster.documents(ON)]
  await documents.create('room', { text: 'one' }, { user: 'ada' })
  const [{ id }] = (await documents.history('room')).changes
  await documents.putContent('room', 'text', 'one two', { user: 'bo' })
  const history = await documents.history('room')

  for (const [answer, detail] of [
    [api.post(`/docs/room/rollback?to=${id}`, { user: 'bo' }), /"to"/],
    [api.post('/docs/room/restore?roots=other', { at: id }), /"roots"/],
    [api.delete('/docs/room/history?user=bo'), /"user"/],
    [api.call('DELETE', '/docs/room/history', { before: id }), /"before"/],
    [api.get('/docs/room/history?usr=bo'), /"usr"/],
    [api.get(`/docs/room/diff/text?at=${id}`), /"at"/],
    [api.get(`/docs/room/blame/text?to=${id}`), /"to"/],
    [api.get(`/docs/room/attributions?form=${id}`), /"form"/],
  ]) {
    expect.soft(problemOf(await answer)).toBe('400 invalid-request')
    expect.soft((await answer).body?.detail).toMatch(detail)
  }

  for (const call of [
    () => documents.rollback('room', { autor: 'ada', from: id }),
    () => documents.restore('room', id, { root: 'other' }),
    () => documents.eraseHistory('room', { befor: id }),
    () => documents.eraseHistory('room', id),
    () => documents.eraseHistory('room', new Date(0)),
  ])
    await expect(call()).rejects.toMatchObject({ code: 'invalid-request' })
  expect(await documents.history('room')).toEqual(history)
})
