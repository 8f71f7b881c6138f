import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { shareBrowser, untilShows, write } from '../support/pages.js'

const open = shareBrowser()

// The rest is in editor.slow.js.
test('the demo opens with its welcome, and what is typed there can be read as Markdown', async ({ cluster }) => {
  const { http } = await cluster.server({ demo: true })
  const page = await open(cluster, http)
  await untilShows(page, '#editor code', 'HISTORY_KEEP')
  await write(page, '\n- Hi')
  const read = async () => (await fetch(`${http}/api/v1/docs/welcome/content/prosemirror?format=markdown`)).text()
  await expect.poll(read, { timeout: 10_000 }).toMatch(/^# Welcome to yrelay\n[^]*\n[-*] Hi\n$/)
  expect(await page.isVisible('#problem')).toBe(false)
})
