/* global document */
import { readFileSync } from 'node:fs'
import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { screenshot } from '../support/browser.js'
import { textOf, updateWith } from '../support/documents.js'
import { answer, PHONE, press, saveVersion, shareBrowser, untilShows } from '../support/pages.js'
import { freePort } from '../support/services/child.js'

const open = shareBrowser()
/** History is off here, and Chromium logs the 409 that says so. */
const problemsOf = (page) => page.problems.filter((problem) => !problem.includes('status of 409'))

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
  await untilShows(page, '#people', 'rwOtter')
  await untilShows(page, '#unsaved', /\d+ bytes/)
  cluster.worker()
  await untilShows(page, '#unsaved', 'Nothing')

  expect(textOf(await download(page, '#download-update'))).toBe('Ship on Monday. Or Tuesday.')
  expect(JSON.parse(await download(page, '#download-json')).settings).toEqual({ dark: true })
  await press(page, /^Draft/)
  await untilShows(page, '.moment pre', /^Ship on Monday.$/)
  await press(page, 'Restore')
  await answer(page, 'Restore')
  await editor.untilText('Ship on Monday.')
  await untilShows(page, '.moments', 'Before a restore')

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
  expect(problemsOf(page)).toEqual([])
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
  for (const place of ['#room', '#content h4', '#content pre', '#people', '.moments small'])
    await untilShows(page, place, markup)
  await screenshot(page, 'console-narrow')
  await page.click('.moments button')
  await untilShows(page, '.moment .title', markup)
  expect(await page.locator('.injected').count()).toBe(0)
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375)

  await press(page, 'Back to now')
  await server.close()
  await untilShows(page, '#status', 'Not live')
  await cluster.server({ port })
  editor.type('after the restart')
  await untilShows(page, '#content', 'after the restart')
})

const ARTICLE = `# Launch plan

We ship on **Friday**, once the [release notes](https://example.com/notes) are done and \`npm test\` passes.

## Before the launch

- Write the notes
- Tell support and sales

> Nothing ships after four o'clock.

| Task | Owner |
| --- | --- |
| Notes | Ada |
| Pricing page | Grace |

![Timeline](https://example.com/timeline.png)
`

async function openArticle(cluster, options, markdown = ARTICLE) {
  const server = await cluster.server({ auth: { publicKey } })
  const documents = cluster.documents()
  await documents.putContent('team/launch', 'default', markdown, { editor: 'tiptap', format: 'markdown', user: 'ada' })
  await documents.createVersion('team/launch', { name: 'First draft' })
  for (const room of ['handbook', 'team/retro', 'team/roadmap'])
    await documents.create(room, { text: room.repeat(200) })
  for (const [sub, state] of [
    ['ada', { name: 'Ada Lovelace' }],
    ['grace', null],
  ])
    (await cluster.join(server, 'team/launch', { token: tokenFor('rw', { sub }) })).awareness.setLocalState(state)

  const page = await open(cluster, `${server.http}/console`, options)
  await page.fill('#token', tokenFor('admin'))
  await page.press('#token', 'Enter')
  await untilShows(page, '#documents li', /team\/launch.*\d:\d\d.*\d (bytes|kB)/)
  page.problems.length = 0
  return { page, documents }
}

test('rich text is shown as it reads, with its JSON one click away, and versions are managed', async ({ cluster }) => {
  const { page, documents } = await openArticle(cluster)
  const names = async () => (await documents.listVersions('team/launch')).map(({ name }) => name)
  await page.getByRole('link', { name: 'team/launch' }).click()
  await untilShows(page, '#content h1', 'Launch plan')
  await untilShows(page, '#content td', 'Pricing page')
  await untilShows(page, '#people', /ada.*grace/)
  await screenshot(page, 'console')
  await documents.patchContent('team/launch', 'default', { edits: [{ find: 'Friday', replace: '<img src=x>' }] })
  await untilShows(page, '#content strong', '<img src=x>')
  expect(await page.locator('#content :is(img, a)').count()).toBe(0)
  await page.click('#as-json')
  await untilShows(page, '#content pre', '"type": "heading"')
  await page.click('#as-text')

  await press(page, 'Save version')
  await screenshot(page, 'console-naming')
  await answer(page, 'Cancel')
  await saveVersion(page, 'Second')
  await press(page, /^First draft/)
  await untilShows(page, '.moment strong', 'Friday')
  await page.click('#as-json')
  await untilShows(page, '.moment pre', '"text": "Friday"')
  await page.click('#as-text')
  await press(page, 'Rename')
  await page.keyboard.type('Original\n')
  await untilShows(page, '.moment .title', 'Original')
  await page.emulateMedia({ colorScheme: 'dark' })
  await screenshot(page, 'console-version')
  expect(await names()).toEqual(['Second', 'Original'])

  await press(page.locator('.moment'), 'Delete')
  await answer(page, 'Delete')
  await untilShows(page, '#content strong', '<img src=x>')
  expect(await names()).toEqual(['Second'])
  expect(problemsOf(page)).toEqual([])
})

test('on a phone, a long version covers none of its buttons', async ({ cluster }) => {
  const { page } = await openArticle(cluster, PHONE, `${ARTICLE}\n`.repeat(8))
  await screenshot(page, 'console-phone-list')
  await page.getByRole('link', { name: 'team/launch' }).click()
  await untilShows(page, '#people', 'grace')
  await untilShows(page, '#content h1', 'Launch plan')
  await screenshot(page, 'console-phone')
  await page.getByRole('button', { name: 'First draft' }).click()
  const isOnTop = (button) => {
    const { x, y, width, height } = button.getBoundingClientRect()
    return document.elementFromPoint(x + width / 2, y + height / 2) === button
  }
  await untilShows(page, '.moment h1', 'Launch plan')
  const onTop = async () =>
    Promise.all((await page.locator('.moment button').all()).map((button) => button.evaluate(isOnTop)))
  await expect.poll(onTop, { timeout: 10_000 }).toEqual([true, true, true, true])
  await screenshot(page, 'console-phone-version')
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  await page.click('#to-list')
  await page.getByRole('link', { name: 'handbook' }).click()
  await untilShows(page, '#content', 'handbookhandbook')
})
