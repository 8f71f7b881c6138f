import { expect } from 'vitest'
import { screenshot, startBrowser } from '../support/browser.js'
import { Child, freePort } from '../support/services/child.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

const EMBEDDED = { REDIS: '', POSTGRES: '' }

const untilShows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor()

async function write(page, text) {
  await page.locator('.cm-content').press('Control+End')
  await page.keyboard.type(text)
}

test('two people see each other’s text, cursor and name, and the state of the connection', async ({ cluster }) => {
  const settings = { ...EMBEDDED, PORT: await freePort() }
  const server = await cluster.spawn(undefined, settings)
  const [, url] = await server.untilPrinted(/Open the demo editor: ([^"]+)/)
  const open = await startBrowser(cluster)
  const left = await open(url, { deviceScaleFactor: 2, viewport: { width: 900, height: 280 } })
  await untilShows(left, '#status', 'Connected')
  const right = await open(await left.locator('#link').textContent())

  await left.fill('#name', 'Otter')
  await right.fill('#name', '<b>Heron</b>')
  await untilShows(left, '#people li', '<b>Heron</b>')
  await right.fill('#name', 'Heron')
  await write(left, 'Two browsers, one document.\n')
  await untilShows(right, '.cm-content', 'one document.')
  await write(right, 'An edit is on disk before anyone else sees it.')
  await untilShows(left, '.cm-content', 'anyone else sees it.')
  await untilShows(left, '.cm-ySelectionInfo', 'Heron')
  await untilShows(right, '.cm-ySelectionInfo', 'Otter')
  await screenshot(left, 'editor')
  expect([...left.problems, ...right.problems]).toEqual([])

  await server.stop('SIGKILL')
  await untilShows(left, '#status', 'Offline')
  await right.close()
  await left.close()
  await cluster.spawn(undefined, settings)
  await untilShows(await open(url), '.cm-content', 'anyone else sees it.')
})

test('in the Express demo a writer writes, a reader reads, and anyone else gets nothing', async ({ cluster }) => {
  const env = { PATH: process.env.PATH, PORT: await freePort(), APP_PORT: await freePort() }
  const demo = new Child(process.execPath, [`${ROOT}demos/auth-express/main.js`], { cwd: cluster.folder, env })
  cluster.onStop(() => demo.stop('SIGTERM'))
  await demo.untilPrinted(/Ready/)
  const open = await startBrowser(cluster)
  const [writer, reader, stranger] = await Promise.all(
    ['writer', 'reader', 'stranger'].map((user) => open(`http://127.0.0.1:${env.APP_PORT}/?user=${user}`)),
  )
  await write(writer, 'for members')
  await untilShows(reader, '.cm-content', 'for members')
  await untilShows(reader, '#status', 'read-only')
  await untilShows(stranger, '#status', 'Offline')
  expect(await stranger.locator('.cm-content').textContent()).not.toContain('members')
})
