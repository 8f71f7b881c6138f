import { expect } from 'vitest'
import { apiOf, embeddedTest as test, problemOf } from '../support/api.js'
import { publicKey, sign } from '../support/auth.js'
import { textOf, typing } from '../support/documents.js'

const has = (bytes, text) => Buffer.from(bytes).includes(text)
const cut = (index, length) => (doc) => doc.getText('text').delete(index, length)

test('a draft is copied, edited and merged, and no deleted content or version goes along', async ({ cluster }) => {
  const options = { keepDeleted: ['*'] }
  const [server, documents] = [await cluster.server(options), cluster.documents(options)]
  const api = apiOf(server)
  await documents.create('plan', { text: 'SECRET Ship' })
  await documents.createVersion('plan')
  await documents.edit('plan', cut(0, 7))
  expect(has(await documents.get('plan'), 'SECRET')).toBe(true)

  expect((await api.put('/docs/draft?from=plan')).status).toBe(201)
  expect(problemOf(await api.put('/docs/draft?from=plan'))).toBe('409 exists')
  expect(has(await documents.get('draft'), 'SECRET')).toBe(false)
  expect(await documents.stateVector('draft')).toEqual(await documents.stateVector('plan'))
  expect(await documents.listVersions('draft')).toEqual([])

  const editor = await cluster.join(server, 'plan')
  await documents.edit('plan', (doc) => doc.getText('text').insert(0, 'We '))
  await documents.edit('draft', typing(' NEVER today'))
  await documents.edit('draft', cut(4, 6))
  await documents.edit('draft', cut(0, 1))
  expect((await api.post('/docs/plan/merge', { from: 'draft' })).status).toBe(204)
  await editor.untilText('We hip today')
  const merged = await documents.get('plan')
  expect(has(merged, 'NEVER')).toBe(false)
  await documents.merge('plan', 'draft')
  expect(await documents.get('plan')).toEqual(merged)
  expect(textOf(await documents.get('draft'))).toBe('hip today')
})

test('a copy and a merge need access to both documents, and obey the hook and the size limit', async ({ cluster }) => {
  const beforeUpdate = async ({ content }) => !(await content('text')).includes('rude')
  const server = await cluster.server({ auth: { publicKey }, maxDocumentBytes: 500, beforeUpdate })
  const documents = cluster.documents()
  const api = apiOf(server, sign({ sub: 'ada', yrooms: { 'mine/*': 'rw', 'open/*': 'read-only' } }))
  const sources = {
    closed: 'a',
    'open/fine': 'b',
    'open/rude': 'rude',
    'open/large': 'c'.repeat(600),
    'open/gone': 'd',
  }
  for (const [room, text] of Object.entries(sources)) await documents.create(room, { text })
  await documents.delete('open/gone')
  expect((await api.put('/docs/mine%2Fa?from=open/fine')).status).toBe(201)

  for (const [from, problem] of [
    ['closed', '403 forbidden'],
    ['missing', '403 forbidden'],
    ['open/missing', '404 not-found'],
    ['open/gone', '404 not-found'],
    ['open/rude', '403 forbidden'],
    ['open/large', '413 too-large'],
    ['', '400 invalid-name'],
  ]) {
    expect.soft(problemOf(await api.put(`/docs/mine%2Fb?from=${from}`)), from).toBe(problem)
    expect.soft(problemOf(await api.post('/docs/mine%2Fa/merge', { from })), from).toBe(problem)
  }
  expect(problemOf(await api.put('/docs/open%2Fnew?from=mine/a'))).toBe('403 forbidden')
  expect(problemOf(await api.post('/docs/open%2Ffine/merge', { from: 'mine/a' }))).toBe('403 forbidden')
  expect(problemOf(await api.put('/docs/mine%2Fb?from=open/fine', { text: 'x' }))).toBe('400 invalid-request')
  expect(problemOf(await api.post('/docs/mine%2Fa/merge', { from: 'mine/a' }))).toBe('400 invalid-request')
  expect(problemOf(await api.post('/docs/mine%2Fb/merge', { from: 'mine/a' }))).toBe('404 not-found')
  expect([await documents.getJson('mine/a'), await documents.get('mine/b')]).toEqual([{ text: 'b' }, undefined])
})
