/* global hooks, renders, sockets, show, hydrate, window, document */
import { execFileSync } from 'node:child_process'
import { build } from 'esbuild'
import { beforeAll, expect } from 'vitest'
import { publicKey, startApp, tokenFor } from '../support/auth.js'
import { startBrowser } from '../support/browser.js'
import { updateWith } from '../support/documents.js'
import { holdAppends } from '../support/held-log.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { ROOT } from '../support/yrelay.js'

const auth = { publicKey }
const bundle = await build({ entryPoints: [`${ROOT}test/react/page.js`], bundle: true, write: false, metafile: true })

// Chromium takes longer to start than most of these tests take to run.
let open
beforeAll(async () => {
  let stop
  open = await startBrowser({ onStop: (close) => (stop = close) })
  return stop
})

async function startPages(cluster, html = '') {
  const app = await startApp(cluster, ({ url }, response) => {
    if (url === '/page.js') return response.end(bundle.outputFiles[0].text)
    response.setHeader('Content-Type', 'text/html; charset=utf-8')
    response.end(
      `<link rel="icon" href="data:,"><main>${html}</main><p style="height: 300vh"><script src="page.js"></script>`,
    )
  })
  return async (props) => {
    const page = await open(app.url)
    cluster.onStop(() => page.context().close())
    if (props) await render(page, props)
    return page
  }
}

const openPage = async (cluster, props) => (await startPages(cluster))(props)
const render = (page, props) => page.evaluate((props) => show(props), props)
const type = (page, text, id = 'a') =>
  page.evaluate(([id, text]) => hooks[id].doc.getText('text').insert(0, text), [id, text])
const socketStates = (page) =>
  page.evaluate(() => sockets.map(({ readyState }) => (readyState === 1 ? 'open' : 'closed')))
const eventually = (read) => expect.poll(read, { timeout: 20_000, interval: 20 })

function untilState(page, expected, id = 'a') {
  const read = (id) => {
    const { doc, status, synced, hasUnsavedChanges, readOnly, error } = hooks[id] ?? {}
    return { status, synced, hasUnsavedChanges, readOnly, error: error?.message, text: doc?.getText('text').toString() }
  }
  return eventually(() => page.evaluate(read, id)).toMatchObject(expected)
}

test('a bundle gets no server code', () => {
  const ours = Object.keys(bundle.metafile.inputs).filter((path) => !/^(node_modules|test)\//.test(path))
  expect(ours).toContain('dist/integrations/react/index.js')
  expect(ours.filter((path) => !/^dist\/integrations\/(react|client|browser)\//.test(path))).toEqual([])
})

test('initialContent does not bring a deleted document back, even for an admin', async ({ cluster }) => {
  const { url } = await cluster.server({ auth })
  const documents = cluster.documents()
  await documents.delete('room')
  const probes = { a: { room: 'room', initialContent: { text: 'start' } } }
  const page = await openPage(cluster, { url, token: tokenFor('admin'), probes })
  await page.waitForFunction(() => hooks.a?.synced || hooks.a?.error)
  expect(await documents.get('room')).toBe(undefined)
  await untilState(page, { status: 'disconnected', text: '', error: expect.stringMatching(/deleted/) })
})

test('under StrictMode, components share documents and one socket, which closes with the last', async ({ cluster }) => {
  const { url } = await cluster.server()
  const page = await openPage(cluster, {
    url,
    probes: { a: { room: 'room' }, b: { room: 'room' }, c: { room: 'other' } },
  })
  for (const id of 'abc') await untilState(page, { status: 'connected', synced: true }, id)
  expect(await page.evaluate(() => [hooks.a.doc === hooks.b.doc, hooks.a.doc === hooks.c.doc])).toEqual([true, false])

  await render(page, { url, probes: { b: { room: 'room' } } })
  await page.waitForFunction(() => hooks.c.doc.isDestroyed)
  const other = await cluster.join({ url })
  await type(page, 'still open', 'b')
  await other.untilText('still open')
  expect(await socketStates(page)).toEqual(['open'])
  await render(page, null)
  await eventually(() => socketStates(page)).toEqual(['closed'])
  expect(page.problems).toEqual([])
})

test('a change of room keeps the socket, and never shows one room’s document as another’s', async ({ cluster }) => {
  for (const room of ['one', 'two']) await cluster.seed(room, updateWith(room))
  const { url } = await cluster.server()
  const page = await openPage(cluster)
  for (const room of ['one', 'two', 'one']) {
    await render(page, { url, probes: { a: { room } } })
    await untilState(page, { synced: true, text: room })
  }
  const all = await page.evaluate(() => renders)
  expect(all.filter(({ room, synced, text }) => (synced || text) && text !== room)).toEqual([])
  expect(await socketStates(page)).toEqual(['open'])
})

test('changes are unsaved until they are in the log, and outlast their component', async ({ cluster }) => {
  const server = await cluster.server()
  const { url, port } = server
  const page = await openPage(cluster, { url, probes: { a: { room: 'room' } } })
  await untilState(page, { synced: true, hasUnsavedChanges: false })
  const appends = holdAppends(server.log)
  await type(page, 'online')
  await appends.untilHeld()
  await untilState(page, { hasUnsavedChanges: true })
  appends.releaseAll()
  await untilState(page, { hasUnsavedChanges: false })

  await page.evaluate(() => hooks.a.disconnect())
  await type(page, 'paused ')
  await untilState(page, { status: 'disconnected', synced: false, hasUnsavedChanges: true })
  await eventually(() => socketStates(page)).toEqual(['closed'])
  await page.evaluate(() => hooks.a.connect())
  await untilState(page, { status: 'connected', synced: true, hasUnsavedChanges: false })

  await server.close()
  await untilState(page, { status: 'disconnected', synced: false })
  await type(page, 'offline ')
  await page.evaluate(() => void (window.left = hooks.a.doc))
  await render(page, { url, probes: { a: { room: 'elsewhere' } } })
  await cluster.server({ port })
  await page.waitForFunction(() => window.left.isDestroyed)
  expect(await cluster.newcomerReads()).toBe('offline paused online')
})

test('disconnecting one document leaves the others, and connecting catches up', async ({ cluster }) => {
  const { url } = await cluster.server()
  const page = await openPage(cluster, { url, probes: { a: { room: 'room', name: 'page' }, b: { room: 'other' } } })
  const other = await cluster.join({ url })
  await until(() => other.others.length === 1)
  await page.evaluate(() => hooks.a.disconnect())
  await until(() => other.others.length === 0)
  other.type('missed')
  await untilState(page, { status: 'connected', synced: true }, 'b')
  await untilState(page, { status: 'disconnected', text: '' })
  await page.evaluate(() => hooks.a.connect())
  await untilState(page, { synced: true, text: 'missed' })
  await until(() => other.others.length === 1)
  expect(await socketStates(page)).toEqual(['open'])
})

test('a refusal is an error, and a new token or a token function takes effect on the same socket', async ({
  cluster,
}) => {
  const { url } = await cluster.server({ auth })
  const props = { url, probes: { a: { room: 'room' } } }
  const page = await openPage(cluster, { ...props, token: tokenFor('rw', { yrooms: { other: 'rw' } }) })
  await untilState(page, { status: 'disconnected', synced: false, error: 'permission-denied' })
  await render(page, { ...props, token: tokenFor('read-only') })
  await untilState(page, { synced: true, readOnly: true, error: undefined })

  const tokens = [tokenFor('read-only', { exp: Date.now() + 2000 }), tokenFor('rw')]
  await page.evaluate(([props, tokens]) => show({ ...props, token: async () => tokens.shift() }), [props, tokens])
  await untilState(page, { synced: true, readOnly: false })
  expect(await socketStates(page)).toEqual(['open'])
})

test('a token function that fails is called again', async ({ cluster }) => {
  const { url } = await cluster.server({ auth })
  const page = await openPage(cluster)
  await page.evaluate((url) => {
    const token = async () => window.token ?? Promise.reject(new Error('The app is down'))
    show({ url, token, probes: { a: { room: 'room' } } })
  }, url)
  await untilState(page, { synced: false, error: 'The token function failed; trying again' })
  await page.evaluate((token) => (window.token = token), tokenFor('rw'))
  await untilState(page, { synced: true, error: undefined })
})

test('presence follows focus and visibility, and carries each person’s state', async ({ cluster }) => {
  const { url } = await cluster.server()
  const visit = await startPages(cluster)
  const actor = await visit({ url, probes: { a: { room: 'room', name: 'actor' }, b: { room: 'room' } } })
  const watcher = await visit({ url, probes: { a: { room: 'room' } } })
  const others = () => watcher.evaluate(() => hooks.a?.people.filter(({ isSelf }) => !isSelf))
  const untilActivity = (activity) => eventually(others).toMatchObject([{ activity, state: { name: 'actor' } }])

  await untilActivity('viewing')
  await actor.focus('#b')
  await untilActivity('editing')
  await actor.locator('#b').blur()
  await untilActivity('viewing')
  await actor.evaluate(() => window.scrollTo(0, 500))
  await untilActivity('away')
  await actor.evaluate(() => window.scrollTo(0, 0))
  await untilActivity('viewing')
  // Headless Chromium never hides a page.
  await actor.evaluate(() => {
    Object.defineProperty(document, 'visibilityState', { value: 'hidden' })
    document.dispatchEvent(new Event('visibilitychange'))
  })
  await untilActivity('away')

  await actor.evaluate(() => hooks.b.setState({ mood: 'busy' }))
  await eventually(others).toMatchObject([{ state: { name: 'actor', mood: 'busy' } }])
  await render(actor, { url, probes: { a: { room: 'elsewhere' } } })
  await eventually(others).toEqual([])
  expect([...actor.problems, ...watcher.problems]).toEqual([])
})

test('a server renders without opening anything, and the page hydrates', async ({ cluster }) => {
  const { url } = await cluster.server()
  const props = { url, probes: { a: { room: 'room' } } }
  // The process would not end by itself if a socket or a timer were left.
  const script = `
    import { createElement } from 'react'
    import { renderToString } from 'react-dom/server'
    import { WebSocket } from 'ws'
    globalThis.WebSocket = WebSocket
    const { App } = await import('./test/react/page.js')
    process.stdout.write(renderToString(createElement(App, ${JSON.stringify(props)})))`
  const options = { cwd: ROOT, encoding: 'utf8', timeout: 20_000 }
  const html = execFileSync(process.execPath, ['--input-type=module', '--eval', script], options)
  expect(html).toContain('connecting')

  const page = await (await startPages(cluster, html))()
  await page.evaluate((props) => hydrate(props), props)
  await untilState(page, { synced: true })
  expect(page.problems).toEqual([])
})

test('initial content is sent again after an outage, and nothing is synced without an answer', async ({ cluster }) => {
  const { url } = await cluster.server()
  const page = await openPage(cluster)
  const [requests, answer] = [[], gate()]
  await page.route('**/api/v1/docs/*', async (route) => {
    if (requests.push(route.request()) === 1) return route.fulfill({ status: 503 })
    await answer.opened
    await route.fulfill({ status: 413, body: 'Too large' })
  })
  const probes = {
    a: { room: 'team/a b' },
    b: { room: 'team/a b', initialContent: { text: 'start' } },
    c: { room: 'other' },
  }
  await render(page, { url, probes })
  await until(() => requests.length === 2)
  await untilState(page, { synced: true }, 'c')
  await untilState(page, { status: 'connecting', synced: false, error: expect.stringMatching(/trying again/) })
  answer.open()
  await untilState(page, { status: 'disconnected', synced: false, error: expect.stringMatching(/413: Too large/) })
  expect(requests.map((request) => [request.method(), new URL(request.url()).pathname, request.postData()])).toEqual(
    Array(2).fill(['PUT', '/api/v1/docs/team%2Fa%20b', '{"text":"start"}']),
  )
})
