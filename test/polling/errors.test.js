import { Doc as Doc14 } from '@y/y'
import { expect, onTestFinished, vi } from 'vitest'
import { HttpProvider } from 'yrelay/client'
import { embeddedTest as test } from '../support/api.js'
import { until } from '../support/until.js'

test("what an app's observer throws is uncaught, and a token that cannot be sent is named", async ({ cluster }) => {
  const server = await cluster.server()
  const [ada, bob] = await Promise.all([1, 2].map(() => cluster.join(server, 'room', { provider: 'HTTP' })))
  const uncaught = new Set()
  const { queueMicrotask } = globalThis
  onTestFinished(() => vi.unstubAllGlobals())
  vi.stubGlobal('queueMicrotask', (task) =>
    queueMicrotask(() => (async () => task())().catch(({ message }) => uncaught.add(message))),
  )
  const throwing = (message) => () => {
    throw new Error(message)
  }
  ada.text.observe(throwing('text'))
  ada.awareness.once('change', throwing('presence'))
  bob.type('x')
  bob.awareness.setLocalState({ name: 'Bob' })
  await until(() => uncaught.has('text') && uncaught.has('presence'))
  expect([ada.text.toString(), ada.others, ada.provider.error]).toEqual(['x', ['Bob'], undefined])

  const { provider } = cluster.client(server, 'room', { provider: 'HTTP', token: 'eyJhbGci…' })
  expect(await until(() => provider.error)).toMatchObject({ code: 'unauthorized', isFinal: true })
})

test('a document of Yjs 14 is refused before anything is sent', () => {
  expect(() => new HttpProvider('http://127.0.0.1', 'room', new Doc14(), { connect: false })).toThrow('Yjs 13')
})
