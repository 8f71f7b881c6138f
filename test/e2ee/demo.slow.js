import { expect } from 'vitest'
import { screenshot, startBrowser } from '../support/browser.js'
import { Child, freePort } from '../support/services/child.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

const untilShows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor()

test('in Chromium, a link shares the note, and one with another key or an old key opens nothing', async ({
  cluster,
}) => {
  const env = { PATH: process.env.PATH, PORT: await freePort(), APP_PORT: await freePort() }
  const demo = new Child(process.execPath, [`${ROOT}dist/demos/encrypted.js`], { cwd: cluster.folder, env })
  cluster.onStop(() => demo.stop('SIGTERM'))
  const [, url] = await demo.untilPrinted(/Open (\S+),/)
  await demo.untilPrinted(/Listening/)
  const open = await startBrowser(cluster)

  const left = await open(url)
  await left.getByLabel('The shared text').pressSequentially('Meet at the old bridge')
  const link = await left.locator('#link').textContent()
  const right = await open(link)
  await untilShows(right, '.cm-content', 'Meet at the old bridge')
  await right.keyboard.press('End')
  await right.keyboard.type(', at noon')
  await untilShows(left, '.cm-content', 'at noon')
  for (const page of [left, right]) await page.locator('.cm-ySelectionCaret').waitFor()
  await untilShows(left, 'output', 'Synced')
  await screenshot(left, 'encrypted')

  const [address] = link.split('#')
  for (const [fragment, problem] of [
    [`#${'A'.repeat(43)}`, 'another key'],
    ['', '43 characters'],
  ]) {
    const stranger = await open(address + fragment)
    await untilShows(stranger, '[role=alert]', problem)
    expect(await stranger.locator('.cm-content').count()).toBe(0)
  }

  await left.getByRole('button', { name: 'Change the key' }).click()
  await untilShows(right, '[role=alert]', 'rotated')
  await left.getByLabel('The shared text').fill('Moved to the station')
  await untilShows(left, 'output', 'Synced')
  await screenshot(right, 'encrypted-rotated')
  expect(await right.locator('.cm-content').textContent()).not.toContain('station')
  await right.goto(left.url())
  await untilShows(right, '.cm-content', 'Moved to the station')
  expect([...left.problems, ...right.problems]).toEqual([])
})
