import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { shareBrowser, untilShows } from '../support/pages.js'

const open = shareBrowser()

// The rest is in the slow files beside this one.
test('the console lists a document and shows it live', async ({ cluster }) => {
  const server = await cluster.server()
  const editor = await cluster.join(server, 'plan')
  await cluster.documents().putContent('plan', 'text', 'Ship on Monday.', { format: 'text', editor: 'none' })
  const page = await open(cluster, `${server.http}/console`)
  await page.getByRole('link', { name: 'plan' }).click()
  await untilShows(page, '#content', 'Ship on Monday.')
  editor.type(' Or Tuesday.')
  await untilShows(page, '#content', 'Ship on Monday. Or Tuesday.')
  expect(await page.isVisible('#problem')).toBe(false)
})
