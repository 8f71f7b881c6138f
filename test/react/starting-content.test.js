/* global hooks, renders, show */
import { build } from 'esbuild'
import { expect } from 'vitest'
import { publicKey, startApp, tokenFor } from '../support/auth.js'
import { startBrowser } from '../support/browser.js'
import { freePort } from '../support/services/child.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

test('pages on two servers get one copy of the initialContent of useYjsDocument', async ({ cluster }) => {
  const bundle = await build({ entryPoints: [`${ROOT}test/react/page.js`], bundle: true, write: false })
  const app = await startApp(cluster, ({ url }, response) => {
    response.setHeader('Content-Type', url === '/page.js' ? 'text/javascript' : 'text/html')
    response.end(url === '/page.js' ? bundle.outputFiles[0].text : '<main></main><script src="page.js"></script>')
  })
  const ports = [await freePort(), await freePort()]
  const startServers = () => Promise.all(ports.map((port) => cluster.server({ port, auth: { publicKey } })))
  const servers = await startServers()
  const open = await startBrowser(cluster)
  const pages = await Promise.all(Array.from({ length: 4 }, () => open(app.url)))
  const onEach = (act) => Promise.all(pages.map(act))

  const probes = { a: { room: 'team/plan', initialContent: { text: 'start' } } }
  await onEach((page, index) =>
    page.evaluate((props) => show(props), { url: servers[index % 2].url, token: tokenFor('rw'), probes }),
  )
  await onEach((page) => page.waitForFunction(() => hooks.a?.synced))
  const firstTexts = await onEach((page) => page.evaluate(() => renders.find(({ synced }) => synced).text))
  expect(firstTexts).toEqual(pages.map(() => 'start'))

  await Promise.all(servers.map(({ close }) => close()))
  await startServers()
  await pages[0].evaluate(() => hooks.a.doc.getText('text').insert(5, '!'))
  await onEach((page) => page.waitForFunction(() => hooks.a.doc.getText('text').toString() === 'start!'))
  expect(await cluster.newcomerReads('team/plan')).toBe('start!')
})
