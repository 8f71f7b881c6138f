/* global fallback, text, hooks, show */
import { build } from 'esbuild'
import { beforeAll, expect } from 'vitest'
import { publicKey, startApp, tokenFor } from '../support/auth.js'
import { screenshot, startBrowser } from '../support/browser.js'
import { holdAppends } from '../support/held-log.js'
import { PROXIES } from '../support/services/proxies.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { ROOT } from '../support/yrelay.js'

const eventually = (read) => expect.poll(read, { timeout: 20_000, interval: 20 })

let open
beforeAll(async () => {
  let stop
  open = await startBrowser({ onStop: (close) => (stop = close) })
  return stop
})

/** Two servers behind an nginx that refuses upgrades and buffers, and a page on another origin. */
async function start(cluster, script) {
  const { outputFiles } = await build({ entryPoints: [ROOT + script], bundle: true, write: false })
  const app = await startApp(cluster, ({ url }, response) => {
    if (url === '/page.js') return response.end(outputFiles[0].text)
    response.setHeader('Content-Type', 'text/html; charset=utf-8').end('<main></main><script src="page.js"></script>')
  })
  const servers = await cluster.servers(2, { auth: { publicKey }, allowedOrigins: [app.url] })
  const nginx = await PROXIES.nginx(
    cluster,
    servers.map(({ port }) => port),
    [/proxy_buffering off;\s+proxy_request_buffering off;/, 'if ($http_upgrade) { return 403; }'],
  )
  async function visit(query) {
    const page = await open(`${app.url}/?${new URLSearchParams(query)}`)
    cluster.onStop(() => page.context().close())
    return page
  }
  return { servers, nginx, visit }
}

test('behind a proxy that refuses upgrades, two people edit with a third on a socket', async ({ cluster }) => {
  const { servers, nginx, visit } = await start(cluster, 'test/polling/page.js')
  const people = [
    { name: 'Ada', color: 'red', kind: 'y-websocket', url: nginx.url },
    { name: 'Bob', color: 'green', kind: 'Hocuspocus', url: nginx.url },
    { name: 'Eve', color: 'blue', kind: 'y-websocket', url: servers[0].url },
  ]
  const pages = await Promise.all(people.map((each) => visit({ ...each, token: tokenFor('rw', { sub: each.name }) })))
  const onEach = (read) => Promise.all(pages.map((page) => page.evaluate(read)))
  const cursorsOn = async (page) => (await page.locator('.cm-ySelectionInfo').allTextContents()).sort()
  await eventually(() => onEach(() => fallback.synced && fallback.transport)).toEqual(['http', 'http', 'websocket'])

  let typed = ''
  for (const [index, page] of pages.entries()) {
    await page.click('.cm-content')
    await page.keyboard.press('End')
    await page.keyboard.type(`${people[index].name} was here. `, { delay: 10 })
    typed += `${people[index].name} was here. `
    await eventually(() => onEach(() => text.toString())).toEqual([typed, typed, typed])
  }
  await eventually(() => Promise.all(pages.map(cursorsOn))).toEqual([
    ['Bob', 'Eve'],
    ['Ada', 'Eve'],
    ['Ada', 'Bob'],
  ])
  const [ada, bob, eve] = pages
  await ada.keyboard.press('Home')
  for (const page of [bob, eve])
    await eventually(() => page.locator('.cm-line').textContent()).toMatch(/^\W*Ada\W*Ada was/)
  await screenshot(bob, 'fallback')
  for (const { port } of servers) expect(nginx.logs()).toMatch(new RegExp(`/sync" 200 .* "127.0.0.1:${port}"`))

  await ada.close({ runBeforeUnload: true })
  await eventually(() => Promise.all([bob, eve].map(cursorsOn))).toEqual([['Eve'], ['Bob']])
  expect(await cluster.newcomerReads()).toBe(typed)
})

test('there the React hooks show the right state, also with more documents than connections', async ({ cluster }) => {
  const { servers, nginx, visit } = await start(cluster, 'test/react/page.js')
  const page = await visit()
  const probes = Object.fromEntries([...'abcdefg'].map((id) => [id, { room: id, name: 'page' }]))
  const render = (token) => page.evaluate((props) => show(props), { url: nginx.url, token, probes })
  const read = (id) => {
    const { doc, status, transport, synced, hasUnsavedChanges, readOnly, error } = hooks[id] ?? {}
    const text = doc?.getText('text').toString()
    return { status, transport, synced, hasUnsavedChanges, readOnly, error: error?.message, text }
  }
  const untilState = (expected, id = 'a') => eventually(() => page.evaluate(read, id)).toMatchObject(expected)
  const type = (text) => page.evaluate((text) => hooks.a.doc.getText('text').insert(0, text), text)

  await render(tokenFor('rw', { yrooms: { other: 'rw' } }))
  await untilState({ status: 'disconnected', synced: false, error: 'permission-denied' })
  await render(tokenFor('read-only'))
  for (const id in probes)
    await untilState({ status: 'connected', transport: 'http', synced: true, readOnly: true, error: undefined }, id)
  await render(tokenFor('rw'))
  await untilState({ synced: true, readOnly: false, hasUnsavedChanges: false })

  const other = await cluster.join(servers[0], 'a', { token: tokenFor('rw') })
  await until(() => other.others.length === 1)
  const held = servers.map(({ log }) => holdAppends(log))
  await type('online')
  // Sooner than a waiting poll would give its connection up.
  await until(() => servers.some(({ log }) => log.count('append') > 0), { timeout: 10_000 })
  await untilState({ hasUnsavedChanges: true })
  for (const appends of held) appends.releaseAll()
  await untilState({ hasUnsavedChanges: false })

  await page.evaluate(() => hooks.a.disconnect())
  await type('paused ')
  await untilState({ status: 'disconnected', synced: false, hasUnsavedChanges: true })
  await until(() => other.others.length === 0)
  expect(other.text.toString()).toBe('online')
  await page.evaluate(() => hooks.a.connect())
  await untilState({ status: 'connected', synced: true, hasUnsavedChanges: false })
  await other.untilText('paused online')

  for (const id in probes) await cluster.documents().edit(id, (doc) => doc.getText('text').insert(0, '!'))
  for (const id in probes) await untilState({ text: expect.stringMatching(/^!/) }, id)
  await cluster.documents().delete('a')
  await untilState({ status: 'disconnected', synced: false, error: 'The document was deleted' })
})
