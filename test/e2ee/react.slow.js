/* global hooks, show */
import { build } from 'esbuild'
import { expect } from 'vitest'
import { generateKey } from 'yrelay/e2ee'
import { embeddedTest } from '../support/api.js'
import { startApp } from '../support/auth.js'
import { startBrowser } from '../support/browser.js'
import { joinEncrypted } from '../support/encrypted.js'
import { holdAppends } from '../support/held-log.js'
import { until } from '../support/until.js'
import { ROOT } from '../support/yrelay.js'

embeddedTest('the hooks encrypt edits and presence, follow a change of key, and refuse to mix', async ({ cluster }) => {
  const bundle = await build({ entryPoints: [`${ROOT}test/e2ee/react-page.js`], bundle: true, write: false })
  const app = await startApp(cluster, ({ url }, response) => {
    if (url === '/page.js') return response.end(bundle.outputFiles[0].text)
    response.setHeader('Content-Type', 'text/html')
    response.end('<link rel="icon" href="data:,"><main></main><script src="page.js"></script>')
  })
  const server = await cluster.server()
  const page = await (await startBrowser(cluster))(app.url)
  const sent = []
  page.on('websocket', (socket) => socket.on('framesent', ({ payload }) => sent.push(payload)))
  const render = (note) =>
    page.evaluate((props) => show(props), { url: server.url, note: note && { room: 'room', name: 'Otter', ...note } })
  const type = (text) => page.evaluate((text) => hooks.doc.getText('text').insert(0, text), text)
  function untilState(expected) {
    const read = () => {
      const { doc, provider, synced, hasUnsavedChanges, error, names } = hooks
      const text = doc?.getText('text').toString()
      return { text, hasProvider: !!provider, synced, hasUnsavedChanges, error: error?.code ?? error?.message, names }
    }
    return expect.poll(() => page.evaluate(read), { timeout: 20_000, interval: 20 }).toMatchObject(expected)
  }

  const [key, next] = [generateKey(), generateKey()]
  const peer = await joinEncrypted(cluster, server, 'room', { key })
  peer.encrypted.awareness.setLocalState({ name: 'Heron' })
  peer.type('peer')
  await until(() => !peer.encrypted.hasUnsavedChanges)

  await render({ keys: [generateKey()] })
  await untilState({ error: 'wrong-key', synced: false, text: '' })
  await render({ keys: [key] })
  await untilState({ error: undefined, synced: true, text: 'peer', hasProvider: false, names: ['Heron', 'Otter'] })
  await until(() => peer.others.includes('Otter'))

  await render({ keys: [next, key] })
  await until(() => peer.encrypted.error?.code === 'wrong-key')
  await peer.encrypted.rotate(next)
  await untilState({ synced: true, hasUnsavedChanges: false })

  // The document outlives its component until its last edit is saved.
  const appends = holdAppends(server.log)
  await type('saffron ')
  await untilState({ hasUnsavedChanges: true })
  await render(undefined)
  await until(() => peer.others.length === 0)
  expect(await page.evaluate(() => hooks.doc.isDestroyed)).toBe(false)
  appends.releaseAll()
  await peer.untilText('saffron peer')
  await page.waitForFunction(() => hooks.doc.isDestroyed)
  expect(sent.length).toBeGreaterThan(5)
  expect(sent.filter((frame) => frame.includes('Otter') || frame.includes('saffron'))).toEqual([])

  await render({ room: 'plain', keys: [] })
  await untilState({ synced: true, hasProvider: true })
  await render({ room: 'plain', keys: [key] })
  await untilState({ text: undefined, error: expect.stringMatching(/already open without encryption/) })
  expect(page.problems).toEqual([])

  await render({ room: 'new', keys: [key], initialContent: { text: 'secret' } })
  await until(() => page.problems.some((problem) => problem.includes('takes no initialContent')))
})
