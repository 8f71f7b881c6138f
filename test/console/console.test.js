/* global document */
import { readFileSync } from 'node:fs'
import { beforeAll, expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { screenshot, startBrowser } from '../support/browser.js'
import { textOf, updateWith } from '../support/documents.js'
import { freePort } from '../support/services/child.js'

const WIDE = { viewport: { width: 1200, height: 680 } }
const untilShows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor()

let openPage
beforeAll(async () => {
  let stop
  openPage = await startBrowser({ onStop: (close) => (stop = close) })
  return stop
})

async function open(cluster, url, options = WIDE) {
  const page = await openPage(url, options)
  cluster.onStop(() => page.context().close())
  return page
}

async function download(page, button) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.click(button)])
  return readFileSync(await file.path())
}

test('an admin watches, restores, downloads and deletes a document, below a mount path', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey }, path: '/yjs' })
  const documents = cluster.documents()
  await documents.create('team/plan', { text: 'Ship on Monday.', settings: { dark: true } }, { user: 'ada' })
  await documents.createVersion('team/plan', { name: 'Draft' })
  for (const room of ['handbook', 'team/retro']) await documents.create(room, {})
  const editor = await cluster.join({ url: `${server.url}/yjs` }, 'team/plan', { token: tokenFor('rw') })
  editor.awareness.setLocalState({ user: { name: 'Otter' } })

  const page = await open(cluster, `${server.http}/yjs/console/`)
  const urls = []
  page.on('request', (request) => urls.push(request.url()))
  async function signIn(token) {
    await page.fill('#token', token)
    await page.press('#token', 'Enter')
  }
  await signIn(tokenFor('rw'))
  await untilShows(page, '#problem', 'needs admin access')
  await screenshot(page, 'console-sign-in')
  await signIn(tokenFor('admin'))
  await page.getByRole('link', { name: 'team/plan' }).click()
  await untilShows(page, '#content', 'Ship on Monday.')
  editor.type(' Or Tuesday.')
  await untilShows(page, '#content', 'Ship on Monday. Or Tuesday.')
  await untilShows(page, '#people', 'Otter')
  await untilShows(page, '#unsaved', /\d+ bytes/)
  await screenshot(page, 'console')
  cluster.worker()
  await untilShows(page, '#unsaved', 'Nothing')

  expect(textOf(await download(page, '#download-update'))).toBe('Ship on Monday. Or Tuesday.')
  expect(JSON.parse(await download(page, '#download-json')).settings).toEqual({ dark: true })
  await page.getByRole('button', { name: 'Draft' }).click()
  await untilShows(page, '#preview-content pre', /^Ship on Monday.$/)
  await page.click('#restore')
  await editor.untilText('Ship on Monday.')
  await untilShows(page, '#versions', 'Before a restore')

  page.once('dialog', (dialog) => dialog.dismiss())
  await page.click('#delete')
  expect(await documents.get('team/plan')).toBeDefined()
  page.once('dialog', (dialog) => dialog.accept())
  await page.click('#delete')
  await page.getByRole('link', { name: 'team/plan' }).waitFor({ state: 'detached' })
  expect(await documents.get('team/plan')).toBe(undefined)
  expect([...urls, page.url()].filter((url) => url.includes('eyJ'))).toEqual([])
  await page.click('#sign-out')
  await page.waitForSelector('#token')
})

test('with no auth it needs no token, and finds one of thousands', async ({ cluster }) => {
  const page = await open(cluster, `${(await cluster.server()).http}/console`)
  await untilShows(page, '#no-documents', 'No documents yet')
  await screenshot(page, 'console-empty')
  const update = updateWith('one of many')
  await Promise.all(Array.from({ length: 2000 }, (_, index) => cluster.seed(`notes/${1000 + index}`, update)))
  await page.reload()
  await page.click('#more')
  await untilShows(page, '#documents a', 'notes/1199')
  expect(await page.locator('#documents a').count()).toBe(200)
  await screenshot(page, 'console-thousands')
  await page.fill('#search', 'notes/299')
  await page.getByRole('link', { name: 'notes/2999' }).click()
  await untilShows(page, '#content', 'one of many')
  expect([await page.locator('#documents a').count(), await page.isVisible('#more')]).toEqual([10, false])
  expect(page.problems).toEqual([])
})

test('markup is shown as text, in a narrow window, and goes on being live after a restart', async ({ cluster }) => {
  const markup = '<img src=x class=injected>'
  const room = `${markup}#?%&${'long'.repeat(20)}`
  const port = await freePort()
  const server = await cluster.server({ port })
  const documents = cluster.documents()
  await documents.create(room, { [markup]: markup }, { user: markup })
  await documents.createVersion(room, { name: markup })
  const editor = await cluster.join(server, room)
  editor.awareness.setLocalState({ name: markup })

  const page = await open(cluster, `${server.http}/console`, { viewport: { width: 375, height: 900 } })
  await page.click('#documents a')
  for (const place of ['#room', '#content h4', '#content pre', '#people', '#versions small'])
    await untilShows(page, place, markup)
  await screenshot(page, 'console-narrow')
  await page.click('#versions button')
  await untilShows(page, '#preview-name', markup)
  expect(await page.locator('.injected').count()).toBe(0)
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375)

  await page.click('#back')
  await server.close()
  await untilShows(page, '#status', 'Not live')
  await cluster.server({ port })
  editor.type('after the restart')
  await untilShows(page, '#content', 'after the restart')
})
