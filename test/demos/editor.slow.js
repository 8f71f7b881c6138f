/* global document */
import { execSync } from 'node:child_process'
import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { screenshot } from '../support/browser.js'
import {
  answer,
  PHONE,
  press,
  rename,
  saveVersion,
  shareBrowser,
  untilLacks,
  untilShows,
  write,
} from '../support/pages.js'
import { Child, freePort } from '../support/services/child.js'
import { ROOT } from '../support/yrelay.js'

const open = shareBrowser()
const markdownOf = async (http, room) =>
  (await fetch(`${http}/api/v1/docs/${room}/content/prosemirror?format=markdown`)).text()
const untilMarkdown = (http, room) => expect.poll(() => markdownOf(http, room), { timeout: 10_000 })

test('two people who arrive at once get one welcome, and see each other’s text, cursor and name', async ({
  cluster,
}) => {
  const settings = { REDIS: '', POSTGRES: '', PORT: await freePort() }
  const server = await cluster.spawn(undefined, settings)
  const [, url] = await server.untilPrinted(/Open the demo editor: ([^"]+)/)
  const pages = await Promise.all([open(cluster, 'about:blank'), open(cluster, 'about:blank')])
  // Neither writes the welcome until both have found the document empty.
  const writes = []
  for (const page of pages) {
    await page.route(
      /content\/prosemirror\?.*editor/,
      (route) => writes.push(route) === 2 && Promise.all(writes.map((held) => held.continue())),
    )
    await page.goto(url)
  }
  const [left, right] = pages
  for (const page of pages) await untilShows(page, '#editor [contenteditable=true] h1', 'Welcome')
  expect([writes.length, (await markdownOf(server.http, 'welcome')).match(/# Welcome/g).length]).toEqual([2, 1])
  await screenshot(left, 'editor-welcome')

  await rename(left, 'Otter')
  await rename(right, '<b>Heron</b>')
  await untilShows(left, '#people li', '<b>Heron</b>')
  await untilShows(right, '#people li', 'Otter')
  await write(left, '\nTwo browsers.')
  await untilShows(right, '#editor', 'Two browsers.')
  await write(right, ' One document.')
  await untilShows(left, '#editor', 'One document.')
  await left.waitForSelector('.cursor[data-name="<b>Heron</b>"]', { state: 'attached' })
  await right.waitForSelector('.cursor[data-name=Otter]', { state: 'attached' })
  execSync(await left.textContent('#editor pre'), { stdio: 'pipe', env: { PATH: process.env.PATH } })
  await untilShows(right, '#editor strong', 'curl')

  const [admin] = await Promise.all([left.context().waitForEvent('page'), left.click('#console')])
  await untilShows(admin, '#content h1', 'Welcome to yrelay')
  await untilShows(admin, '#content .tag', 'prosemirror')
  await admin.close()
  expect([...left.problems, ...right.problems].filter((problem) => !/status of 4(04|09|12)/.test(problem))).toEqual([])

  await left.locator('#editor .prose').press('Control+a')
  await left.keyboard.press('Backspace')
  await untilLacks(right, '#editor', 'Welcome')
  await right.close()
  await server.stop('SIGKILL')
  await untilShows(left, '#status', 'Offline')
  await cluster.spawn(undefined, settings)
  await left.reload()
  await write(left, 'Cleared')
  await untilMarkdown(server.http, 'welcome').toMatch(/^(# )?Cleared\n$/)
})

test('the toolbar, the shortcuts and Markdown’s signs make what the content routes read', async ({ cluster }) => {
  const { http } = await cluster.server({ demo: true })
  const page = await open(cluster, `${http}/?room=notes`)
  await write(page, '# Plan\nShip ')
  await page.keyboard.press('Control+b')
  await page.keyboard.type('soon')
  expect(await page.getByRole('button', { name: 'Bold' }).getAttribute('aria-pressed')).toBe('true')
  await press(page, 'Bold')
  await page.keyboard.type('.\n- one\n')
  await page.keyboard.press('Tab')
  await page.keyboard.type('two')
  await press(page, 'Numbered list')
  await untilMarkdown(http, 'notes').toMatch(/^# Plan\n\nShip \*\*soon\*\*\.\n\n- one\n+ {2}1\. two\n$/)
  await press(page, 'Undo')
  await untilMarkdown(http, 'notes').not.toContain('1. two')
  await page.keyboard.press('Control+Shift+z')
  await untilMarkdown(http, 'notes').toContain('1. two')
})

test('a document of the first release keeps its text, and others’ links and names are harmless', async ({
  cluster,
}) => {
  const server = await cluster.server({ demo: true })
  const documents = cluster.documents()
  await documents.create('welcome', { text: 'From <b>before</b>' })
  const page = await open(cluster, server.http, { ...PHONE, colorScheme: 'dark' })
  await untilShows(page, '#plain', 'From <b>before</b>')
  await page.waitForSelector('#editor [contenteditable=true]')
  expect(await page.textContent('#editor')).toBe('')
  await screenshot(page, 'editor-plain')

  const link = (href) => ({ type: 'text', text: href, marks: [{ type: 'link', attrs: { href } }] })
  const content = [link('javascript:void(0)'), link('https://example.com/')]
  await documents.create('links', { prosemirror: { $xml: [{ type: 'paragraph', content }] } })
  ;(await cluster.join(server, 'links')).awareness.setLocalState({ user: { name: 'W'.repeat(500), color: 'red' } })
  await page.goto(`${server.http}/?room=links`)
  await untilShows(page, '#editor a', 'javascript')
  await untilShows(page, '#people', /^W{32}$/)
  expect(await page.locator('#editor a').evaluateAll((links) => links.map(({ href }) => href))).toEqual([
    '',
    'https://example.com/',
  ])
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
})

test('below a mount path and with history off, a version is saved, previewed and restored', async ({ cluster }) => {
  const { http } = await cluster.server({ demo: true, path: '/yjs' })
  const page = await open(cluster, `${http}/yjs?room=notes`)
  await write(page, 'First.')
  await untilMarkdown(`${http}/yjs`, 'notes').toBe('First.\n')
  await saveVersion(page, 'Draft')
  await untilShows(page, '.notice', 'HISTORY_KEEP')
  await write(page, ' Second.')
  await press(page, /^Draft/)
  await untilShows(page, '.moment .prose', /^First.\s*$/)
  await screenshot(page, 'editor-history-off')
  await press(page, 'Restore')
  await answer(page, 'Restore')
  await untilShows(page, '#editor', /^First.$/)
  expect(await page.getAttribute('#second', 'href')).toBe('/yjs/?room=notes')
})

test('in the Express demo an owner restores, a writer writes, a reader reads, and anyone else gets nothing', async ({
  cluster,
}) => {
  const env = { PATH: process.env.PATH, PORT: await freePort(), APP_PORT: await freePort() }
  const demo = new Child(process.execPath, [`${ROOT}demos/auth-express/main.js`], { cwd: cluster.folder, env })
  cluster.onStop(() => demo.stop('SIGTERM'))
  await demo.untilPrinted(/Ready/)
  const as = (user) => open(cluster, `http://127.0.0.1:${env.APP_PORT}/?user=${user}`)
  const [writer, reader, stranger] = await Promise.all(['writer', 'reader', 'stranger'].map(as))
  await untilShows(writer, '#editor h1', 'Welcome')
  await write(writer, ' For members')
  await untilShows(reader, '#editor', 'For members')
  await untilShows(reader, '#status', 'read-only')
  await untilShows(reader, '.notice', 'only those who may write')
  await untilShows(stranger, '#status', 'Offline')
  expect(await stranger.textContent('#editor')).toBe('')
  await stranger.close()

  await saveVersion(writer, 'Draft')
  await write(writer, ' only')
  await press(writer, /^Draft/)
  await untilShows(writer, '.moment .prose', 'For members')
  expect(await writer.locator('.actions button').allTextContents()).toEqual(['Back to now', 'Rename'])
  expect(await reader.getByRole('button', { name: /Save|Bold/ }).count()).toBe(0)
  await untilShows(reader, '#editor', 'members only')
  const owner = await as('owner')
  await press(owner, 'Versions')
  await press(owner, /^Draft/)
  await press(owner, 'Restore')
  await answer(owner, 'Restore')
  await untilLacks(reader, '#editor', 'members only')
  await untilShows(owner, '.moments button', 'Before a restore')
})
