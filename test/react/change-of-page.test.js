/* global hooks, show, sockets */
import { build } from 'esbuild'
import { expect } from 'vitest'
import { startApp } from '../support/auth.js'
import { startBrowser } from '../support/browser.js'
import { updateWith } from '../support/documents.js'
import { linkTo } from '../support/services/link.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

test('a page that is left and opened again offline, beside a document that stays, syncs and saves', async ({
  cluster,
}) => {
  await cluster.seed('room', updateWith('stored'))
  const bundle = await build({ entryPoints: [`${ROOT}test/react/page.js`], bundle: true, write: false })
  const app = await startApp(cluster, ({ url }, response) => {
    if (url === '/page.js') return response.end(bundle.outputFiles[0].text)
    response.setHeader('Content-Type', 'text/html; charset=utf-8').end('<main></main><script src="page.js"></script>')
  })
  const link = await linkTo(cluster, (await cluster.server()).port)
  const page = await (await startBrowser(cluster))(app.url)
  const render = (probes) => page.evaluate((props) => show(props), { url: link.url, probes })
  const [menu, main] = [{ room: 'menu' }, { room: 'room' }]
  await render({ menu, main })
  await page.waitForFunction(() => hooks.menu?.synced && hooks.main?.synced)

  link.mode = 'down'
  link.cut()
  await page.waitForFunction(() => !hooks.main.synced)
  await render({ menu })
  await page.waitForFunction(() => hooks.main.doc.isDestroyed)
  await render({ menu, main })
  await page.waitForFunction(() => !hooks.main.doc.isDestroyed)
  link.mode = 'up'

  await page.waitForFunction(() => hooks.main.synced && hooks.main.doc.getText('text').length === 6)
  await page.evaluate(() => hooks.main.doc.getText('text').insert(6, ' more'))
  await page.waitForFunction(() => hooks.main.provider.unsyncedChanges === 0)
  expect(await cluster.newcomerReads()).toBe('stored more')
  expect(await page.evaluate(() => [hooks.main.status, sockets.at(-1).readyState])).toEqual(['connected', 1])
})
