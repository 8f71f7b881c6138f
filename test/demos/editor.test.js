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
  expect([...left.problems, ...right.problems]).toEqual([])

  await server.stop('SIGKILL')
  await untilShows(left, '#status', 'Offline')
  await right.close()
  await left.close()
  await cluster.spawn(undefined, settings)
  await untilShows(await open(url), '.cm-content', 'anyone else sees it.')
})

async function saveVersion(page, name) {
  await page.fill('#version-name', name)
  await page.getByRole('button', { name: 'Save' }).click()
  await untilShows(page, '#versions button', name)
}

test('below a mount path, a version is saved, previewed, and restored for everyone', async ({ cluster }) => {
  const { http } = await cluster.server({ demo: true, path: '/yjs' })
  const open = await startBrowser(cluster)
  const left = await open(`${http}/yjs?room=notes`, { deviceScaleFactor: 2, viewport: { width: 960, height: 330 } })
  const right = await open(await left.locator('#link[href]').textContent())
  await left.fill('#name', 'Otter')
  await right.fill('#name', 'Heron')
  await write(left, 'Two browsers, one document.\n')
  await untilShows(right, '.cm-content', 'one document.')
  await saveVersion(left, 'First line')
  await write(right, 'An edit is on disk before anyone else sees it.')
  await untilShows(left, '.cm-content', 'anyone else sees it.')
  await saveVersion(left, 'Both lines')
  await screenshot(left, 'editor')

  await left.getByRole('button', { name: 'First line' }).click()
  await untilShows(left, '#preview-name', 'First line')
  expect(await left.textContent('#preview-text')).toBe('Two browsers, one document.\n')
  await screenshot(left, 'editor-preview')
  await left.getByRole('button', { name: 'Restore' }).click()
  for (const page of [left, right]) await page.locator('.cm-content', { hasNotText: 'on disk' }).waitFor()
  expect(await right.textContent('.cm-content')).toContain('Two browsers')
  expect([...left.problems, ...right.problems]).toEqual([])
})

test('in the Express demo an owner restores, a writer writes, a reader reads, and anyone else gets nothing', async ({
  cluster,
}) => {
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

  await saveVersion(writer, 'Draft')
  await write(writer, ' only')
  await writer.getByRole('button', { name: 'Draft' }).click()
  await untilShows(writer, '#preview-text', 'for members')
  expect([await writer.isVisible('#restore'), await reader.isVisible('#save')]).toEqual([false, false])
  await untilShows(reader, '.cm-content', 'members only')
  const owner = await open(`http://127.0.0.1:${env.APP_PORT}/?user=owner`)
  await owner.getByRole('button', { name: 'Draft' }).click()
  await owner.click('#restore')
  await reader.locator('.cm-content', { hasNotText: 'only' }).waitFor()
  await untilShows(owner, '#versions button', 'Before a restore')
})
