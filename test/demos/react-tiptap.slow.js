import { expect } from 'vitest'
import { screenshot, startBrowser } from '../support/browser.js'
import { Child, freePort } from '../support/services/child.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

/** The first run installs Tiptap. */
const timeout = 180_000

const untilShows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor()
const format = (page, name) => page.getByRole('button', { name }).click()
const contentOf = (page) => page.locator('.tiptap').evaluate(({ editor }) => editor.getHTML())

/** A read waits for the writes that began before it. */
function untilInIndexedDb(page) {
  return page.evaluate(async () => {
    const resultOf = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
    const database = await resultOf(globalThis.indexedDB.open('tiptap/notes'))
    await resultOf(database.transaction('updates').objectStore('updates').count())
  })
}

async function moveTo(page, end) {
  await page.locator('.tiptap').evaluate(({ editor }, end) => editor.commands.focus(end), end)
  await page.locator('.tiptap:focus').waitFor()
}

test(
  'two people format text, one reloads while offline, both converge, and a reader watches',
  { timeout },
  async ({ cluster }) => {
    await import('../../demos/react-tiptap/install.js')
    const env = { PATH: process.env.PATH, PORT: await freePort(), APP_PORT: await freePort() }
    const demo = new Child(process.execPath, [`${ROOT}demos/react-tiptap/main.js`], { cwd: cluster.folder, env })
    cluster.onStop(() => demo.stop('SIGTERM'))
    const [, url] = await demo.untilPrinted(/Open in two windows: (\S+)/)
    await demo.untilPrinted(/Listening/)
    const open = await startBrowser(cluster)
    const [left, right] = await Promise.all([open(url), open(url)])
    for (const page of [left, right]) await untilShows(page, 'output', 'Synced')

    await moveTo(left, 'end')
    await format(left, 'Heading')
    await left.keyboard.type('Trip plan\nWe leave on ')
    await format(left, 'Bold')
    await left.keyboard.type('Friday')
    await untilShows(right, '.tiptap strong', 'Friday')
    await moveTo(right, 'end')
    await right.keyboard.press('Enter')
    await format(right, 'List')
    await format(right, 'Italic')
    await right.keyboard.type('Tent')
    await untilShows(left, '.tiptap li em', 'Tent')
    await left.locator('.collaboration-carets__label').waitFor()
    await untilShows(left, '.people li', 'editing')
    await screenshot(left, 'tiptap')
    expect([...left.problems, ...right.problems]).toEqual([])

    await right.evaluate(() => navigator.serviceWorker.ready)
    await right.context().setOffline(true)
    await untilShows(right, 'output', 'Offline')
    await right.keyboard.type(' and stove')
    await moveTo(left, 'start')
    await left.locator('output').evaluate((output) => {
      const labels = (globalThis.labels = [])
      new globalThis.MutationObserver(() => labels.push(output.dataset.state)).observe(output, { attributes: true })
    })
    await left.keyboard.type('Our ')
    await untilShows(left, 'output', 'Synced')
    expect(await left.evaluate(() => globalThis.labels.slice(-2))).toEqual(['Syncing', 'Synced'])
    await untilInIndexedDb(right)
    await right.reload()
    await untilShows(right, '.tiptap li', 'Tent and stove')
    await untilShows(right, 'output', 'Offline')
    await screenshot(right, 'tiptap-offline')
    expect(await contentOf(left)).not.toContain('stove')
    expect(await contentOf(right)).not.toContain('Our')

    await right.context().setOffline(false)
    await untilShows(right, 'output', 'Synced')
    const reader = await open(`${url}?view=read-only`)
    await untilShows(reader, 'output', 'Read-only')
    const whole =
      '<h2>Our Trip plan</h2><p>We leave on <strong>Friday</strong></p><ul><li><p><em>Tent and stove</em></p></li></ul>'
    for (const page of [left, right, reader]) await expect.poll(() => contentOf(page), { timeout: 20_000 }).toBe(whole)
    expect(await reader.locator('.tiptap').getAttribute('contenteditable')).toBe('false')
    await screenshot(reader, 'tiptap-read-only')
  },
)
