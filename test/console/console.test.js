import { expect } from 'vitest'
import { apiOf, embeddedTest as test } from '../support/api.js'
import { shareBrowser, untilShows } from '../support/pages.js'

const open = shareBrowser()

// The rest is in the slow files beside this one.
test('the console lists a document and shows it live', async ({ cluster }) => {
  const server = await cluster.server()
  const editor = await cluster.join(server, 'plan')
  // This also starts the server's thread. After a slow first read, the console would pause.
  await apiOf(server).put('/docs/plan/content/text?format=text&editor=none', 'Ship on Monday.')
  const page = await open(cluster, `${server.http}/console`)
  await page.getByRole('link', { name: 'plan' }).click()
  await untilShows(page, '#content', 'Ship on Monday.')
  editor.type(' Or Tuesday.')
  await untilShows(page, '#content', 'Ship on Monday. Or Tuesday.')
  expect(await page.isVisible('#problem')).toBe(false)
})
