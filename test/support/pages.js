// For tests of the console and the demo editor.
import { beforeAll } from 'vitest'
import { startBrowser } from './browser.js'

export const DESKTOP = { viewport: { width: 1200, height: 720 } }
export const PHONE = { viewport: { width: 360, height: 700 }, isMobile: true, hasTouch: true }

export const untilShows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor()
export const untilLacks = (page, selector, text) => page.locator(selector, { hasNotText: text }).first().waitFor()
export const press = (page, name) =>
  page
    .getByRole('button', { name, exact: typeof name === 'string' })
    .first()
    .click()

/** Starts one Chromium for a file's tests, and gives the function that opens a page until a cluster stops. */
export function shareBrowser() {
  let openPage
  beforeAll(async () => {
    let stop
    openPage = await startBrowser({ onStop: (close) => (stop = close) })
    return stop
  })
  return async (cluster, url, options = DESKTOP) => {
    const page = await openPage(url, options)
    page.setDefaultTimeout(20_000)
    cluster.onStop(() => page.context().close())
    return page
  }
}

/** Presses a button of the open dialog. */
export async function answer(page, name) {
  await press(page.getByRole('dialog'), name)
  await page.getByRole('dialog').waitFor({ state: 'detached' })
}

export async function saveVersion(page, name) {
  await press(page, 'Save version')
  await page.getByRole('textbox', { name: 'Name', exact: true }).fill(name)
  await answer(page, 'Save')
  await untilShows(page, '.moments button', name)
}

/** Types at the end of the demo's document. */
export async function write(page, text) {
  await page.locator('#editor [contenteditable=true]').press('Control+End')
  await page.keyboard.type(text)
}

export async function rename(page, name) {
  await page.fill('#name', name)
  await page.press('#name', 'Enter')
}
