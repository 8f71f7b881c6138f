import { createHmac } from 'node:crypto'
import { describe, expect } from 'vitest'
import * as Y from 'yjs'
import { SETUPS } from '../support/api.js'
import { startApp } from '../support/auth.js'
import { typing } from '../support/documents.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'

const accept = (_, response) => response.end()
const neverAnswer = () => {}
const eventsOf = (app) => app.requests.map(({ body }) => JSON.parse(body))

async function uploadedText({ body, headers }) {
  const form = await new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData()
  const doc = new Y.Doc()
  Y.applyUpdateV2(doc, new Uint8Array(await form.get('ydoc').arrayBuffer()))
  return doc.getText('text').toString()
}

describe.each(SETUPS)('%s', (_, test) => {
  test('the webhook is signed, and tells of a save once it is stored and of a deletion', async ({ cluster }) => {
    const stored = []
    const app = await startApp(cluster, async (_, response) => {
      stored.push((await cluster.stored('team/plan')).getText('text').toString())
      response.end()
    })
    cluster.worker({ webhook: { url: `${app.url}/hook`, secret: 'secret' } })
    const documents = cluster.documents()
    await documents.create('team/plan', { text: 'a' })
    await until(() => stored.length === 1)
    await documents.edit('team/plan', typing('b'))
    await until(() => stored.length === 2)
    await documents.delete('team/plan')
    await until(() => stored.length === 3)

    expect(stored).toEqual(['a', 'ab', ''])
    const common = { id: expect.any(String), room: 'team/plan', at: expect.stringMatching(/^\d{4}-.*Z$/) }
    expect(eventsOf(app)).toEqual(['saved', 'saved', 'deleted'].map((event) => ({ event, ...common })))
    for (const { method, url, headers, body } of app.requests) {
      const signature = `sha256=${createHmac('sha256', 'secret').update(body).digest('hex')}`
      expect([method, url, headers['x-yrelay-signature-256']]).toEqual(['POST', '/hook', signature])
    }
  })

  test('the update callback is sent the whole document as y-redis sends it', async ({ cluster }) => {
    const app = await startApp(cluster, accept)
    cluster.worker({ updateCallback: `${app.url}/ydoc/` })
    const documents = cluster.documents()
    for (const [index, text] of ['one', ' two'].entries()) {
      await documents.edit('team/a b', typing(text))
      await until(() => app.requests.length > index)
    }
    expect(app.requests[1]).toMatchObject({ method: 'PUT', url: '/ydoc/team%2Fa%20b' })
    expect(await Promise.all(app.requests.map(uploadedText))).toEqual(['one', 'one two'])
  })

  test('a receiver that fails and an onSave that throws are tried again', async ({ cluster }) => {
    const app = await startApp(cluster, (_, response) => response.writeHead(app.requests.length > 1 ? 204 : 500).end())
    const saves = []
    function onSave(event) {
      if (saves.push(event) === 1) throw new Error('not now')
    }
    cluster.worker({ webhook: { url: app.url }, onSave })
    await cluster.documents().edit('room', typing('a'))
    await until(() => app.requests.length === 2 && saves.length === 2)
    expect(eventsOf(app)[1]).toEqual(eventsOf(app)[0])
    expect(saves).toEqual([{ room: 'room' }, { room: 'room' }])
    await cluster.untilLogged(/not now/)
  })

  test('receivers that never answer delay no save, and closing hangs up on them', async ({ cluster }) => {
    const app = await startApp(cluster, neverAnswer)
    const held = gate()
    const worker = cluster.worker({ webhook: { url: app.url }, updateCallback: app.url, onSave: () => held.opened })
    const documents = cluster.documents()
    const rooms = Array.from({ length: 12 }, (_, index) => `room ${index}`)
    for (const text of ['a', 'ab']) {
      await Promise.all(rooms.map((room) => documents.edit(room, typing(text.at(-1)))))
      for (const room of rooms) await cluster.untilStored(text, room)
      await until(() => app.requests.length >= 16)
    }
    // Not one of them has run into its time limit yet.
    expect(app.requests.filter(({ socket }) => socket.destroyed)).toEqual([])

    held.open()
    await worker.close()
    await until(() => app.requests.every(({ socket }) => socket.destroyed))
    expect(cluster.lines.filter(({ message }) => /Stopped during/.test(message))).toEqual([])
  })
})

test('what a killed worker had not delivered is delivered by the next', async ({ cluster }) => {
  const [hooks, uploads] = await Promise.all([startApp(cluster, neverAnswer), startApp(cluster, neverAnswer)])
  const settings = { WEBHOOK_URL: hooks.url, YDOC_UPDATE_CALLBACK: uploads.url, WORKER_LEASE: 1000 }
  const doomed = await cluster.spawn('worker', settings)
  await cluster.documents().edit('room', typing('saved'))
  await until(() => hooks.requests.length === 1 && uploads.requests.length === 1)
  await doomed.stop('SIGKILL')

  hooks.respond = uploads.respond = accept
  cluster.worker({ webhook: { url: hooks.url }, updateCallback: uploads.url })
  await cluster.untilDrained()
  expect(eventsOf(hooks)[1]).toEqual(eventsOf(hooks)[0])
  expect(await uploadedText(uploads.requests[1])).toBe('saved')
})

test('a worker that stops between a save and queueing its news leaves both to the next', async ({ cluster }) => {
  const saves = []
  const log = cluster.openLog()
  log.faults.sideLog = (sideLog) => Object.assign(sideLog(), { append: () => Promise.reject(new Error('cut off')) })
  const first = cluster.worker({ log, onSave: () => saves.push('first') })
  await cluster.documents().edit('room', typing('saved'))
  await cluster.untilLogged(/cut off/)
  await first.close()
  cluster.worker({ onSave: () => saves.push('second') })
  await cluster.untilDrained()
  expect(saves).toEqual(['second'])
})
