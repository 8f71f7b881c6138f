/* global document, getComputedStyle */
import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { screenshot } from '../support/browser.js'
import { updateWith } from '../support/documents.js'
import { answer, PHONE, press, rename, saveVersion, shareBrowser, untilShows, write } from '../support/pages.js'

const open = shareBrowser()
const HISTORY = { historyKeep: 'forever' }
const MARKUP = '<img src=x class=injected>'

const textsOf = (page, selector) => page.locator(selector).allTextContents()
const untilTexts = (page, selector) => expect.poll(() => textsOf(page, selector), { timeout: 10_000 })
const colorOf = (page, selector, text) =>
  page
    .locator(selector, { hasText: text })
    .first()
    .evaluate((mark) => getComputedStyle(mark).getPropertyValue('--author'))

async function openConsole(cluster, server, room, options) {
  const page = await open(cluster, `${server.http}/console#room=${room}`, options)
  await page.fill('#token', tokenFor('admin'))
  await page.press('#token', 'Enter')
  return page
}

test('in the demo, people are told apart, and one person’s changes are undone', async ({ cluster }) => {
  const { http } = await cluster.server({ demo: true, ...HISTORY })
  const ada = await open(cluster, http)
  await untilShows(ada, '#editor', 'Drag the slider')
  await rename(ada, 'Ada')
  await write(ada, ' We ship on Monday.')
  await untilShows(ada, '.moments .author', 'Ada unverified')
  const grace = await open(cluster, http, { ...PHONE, colorScheme: 'dark' })
  await rename(grace, 'Grace')
  await untilShows(grace, '#editor', 'Monday.')
  await write(grace, '')
  for (const key of Array('Monday.'.length).fill('Backspace')) await grace.keyboard.press(key)
  await grace.keyboard.type('Friday.')
  await untilShows(ada, '#editor', 'Friday.')
  await write(ada, ' Tell support.')
  await untilShows(ada, '.moments button:first-child', /Ada.*\+14$/)
  await screenshot(grace, 'history-phone-live')

  const slider = ada.getByRole('slider')
  await slider.press('ArrowLeft')
  await untilTexts(ada, '.moment ins.change').toEqual([' Tell support.'])
  await slider.press('ArrowLeft')
  await untilTexts(ada, '.moment del.change').toEqual(['Monday.'])
  expect(await textsOf(ada, '.legend .author')).toEqual(['Grace unverified'])
  expect(await ada.textContent('.moment .prose')).not.toContain('Tell support')
  expect(await slider.getAttribute('aria-valuetext')).toContain('Grace (unverified)')
  await screenshot(ada, 'history-demo')

  await ada.getByLabel('Compare with').selectOption('start')
  await untilShows(ada, '.moment ins.change', 'We ship on')
  const colors = [await colorOf(ada, '.change', 'We ship'), await colorOf(ada, '.change', 'Friday')]
  expect(colors).toEqual([await colorOf(ada, '.legend .author', 'Ada'), await colorOf(ada, '#people li', 'Grace')])
  expect(colors[0]).not.toBe(colors[1])
  await screenshot(ada, 'history-demo-authors')

  await press(ada, 'Undo their changes')
  await screenshot(ada, 'history-undo')
  await ada.keyboard.press('Escape')
  await ada.getByRole('dialog').waitFor({ state: 'detached' })
  expect(await grace.textContent('#editor')).toContain('Friday')
  await press(ada, 'Undo their changes')
  await answer(ada, 'Undo')
  for (const page of [ada, grace]) await untilShows(page, '#editor', 'We ship on Monday. Tell support.')

  await press(grace, 'History')
  await press(grace, /^Grace/)
  await untilShows(grace, '.moment ins.change', 'Friday.')
  await screenshot(grace, 'history-phone')
  expect(await grace.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  await press(grace, 'Restore')
  await answer(grace, 'Restore')
  await untilShows(ada, '#editor', /We ship on Friday\.\W*$/)
  await untilShows(ada, '.moments button:first-child', /Grace.*restored/)
})

test('the console compares any two moments, of text and of a map, and shows markup as text', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey }, ...HISTORY })
  const documents = cluster.documents(HISTORY)
  const edit = (user, change) => documents.edit('plan', change, { user })
  await documents.putContent('plan', 'default', '# Launch plan\n\nWe ship on **Monday**.', {
    editor: 'tiptap',
    format: 'markdown',
    user: 'ada',
  })
  await edit('grace', (doc) => doc.getMap('settings').set('status', 'draft'))
  await documents.patchContent(
    'plan',
    'default',
    { edits: [{ find: 'Monday', replace: MARKUP }] },
    { user: `">${MARKUP}` },
  )
  await edit('linus', (doc) => {
    doc.getMap('settings').set('status', MARKUP)
    doc.getText('notes').insert(0, MARKUP)
  })

  await documents.createVersion('plan', { name: 'Final' })

  const page = await openConsole(cluster, server, 'plan')
  await untilTexts(page, '.moments .author').toEqual(['linus', `">${MARKUP}`, 'grace', 'ada'])
  await press(page, /^linus/)
  await untilTexts(page, '.moment .change').toEqual([MARKUP, '"draft"', `"${MARKUP}"`])
  await page.getByLabel('Compare with').selectOption({ index: 8 })
  await untilShows(page, '.moment del.change', 'Monday')
  expect(await textsOf(page, '.legend .author')).toEqual([`">${MARKUP}`, 'linus'])
  expect(await page.locator('.injected').count()).toBe(0)
  await page.emulateMedia({ colorScheme: 'dark' })
  await screenshot(page, 'history-console-dark')

  await page.getByLabel('Compare with').selectOption('nothing')
  await page.getByRole('button', { name: /^linus/ }).press('ArrowDown')
  await page.keyboard.press('ArrowDown')
  await untilShows(page, '.moment pre', '"status": "draft"')
  await untilShows(page, '.moment strong', 'Monday')
  await saveVersion(page, 'As Grace left it')
  await untilTexts(page, '.moments button').toEqual([/^Final/, /^As Grace/].map((name) => expect.stringMatching(name)))
  await press(page, /^As Grace/)
  await page.getByLabel('Compare with').selectOption('before')
  await untilShows(page, '.moment strong ins', 'Monday')
  await page.keyboard.press('Escape')
  await untilShows(page, '#content strong', MARKUP)
  expect(page.problems.filter((problem) => !problem.includes('status of 401'))).toEqual([])
})

test('a long history comes in pages, and all of one user’s changes can be undone', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey }, ...HISTORY })
  const documents = cluster.documents(HISTORY)
  for (let turn = 0; turn < 110; turn++) {
    const user = ['ada', 'grace'][turn % 2]
    await documents.edit('log', (doc) => doc.getText('text').insert(doc.getText('text').length, `${user}${turn} `), {
      user,
    })
  }
  const page = await openConsole(cluster, server, 'log', PHONE)
  const untilRows = (count) =>
    expect.poll(() => page.locator('.moments button').count(), { timeout: 10_000 }).toBe(count)
  await untilRows(50)
  await page.getByRole('slider').press('Home')
  await untilTexts(page, '.moment .change').toEqual(['ada60 '])
  await untilRows(100)
  await screenshot(page, 'history-console-phone')
  await press(page, 'Show older')
  await untilRows(110)
  await untilShows(page, '.timeline .note', 'History starts on')

  await press(page, 'Undo their changes')
  await page.getByLabel('All their changes').check()
  await answer(page, 'Undo')
  await untilShows(page, '#content pre', /^(grace\d+ ){55}$/)
})

const PLAN = `# Launch plan

We ship on Monday, once the notes are done.

- Draft the notes
- Book a room
- Tell support

An aside.

> Nothing ships after four.

| Task | Owner |
| --- | --- |
| Pricing | Ada |

\`\`\`
npm ci
npm run old
npm test
\`\`\`

The end.`

test('changes are marked in their places in lists, quotes, tables and code', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey }, ...HISTORY })
  const documents = cluster.documents(HISTORY)
  const put = (user, markdown) =>
    documents.putContent('plan', 'default', markdown, { editor: 'tiptap', format: 'markdown', user })
  await put('ada', PLAN)
  const edits = [
    ['Monday', 'Friday'],
    ['the notes are', 'the **notes** are'],
    ['- Book a room\n', ''],
    ['An aside.\n\n', ''],
    ['four.', 'four 🕓.'],
    ['| Ada', '| Grace'],
    ['npm run old\n', ''],
    ['\n\nThe end.', ''],
  ]
  await put(
    'grace',
    edits.reduce((markdown, edit) => markdown.replace(...edit), PLAN),
  )

  const page = await openConsole(cluster, server, 'plan', { viewport: { width: 1280, height: 920 } })
  await press(page, /^grace/)
  await page.waitForSelector('.moment .change')
  await screenshot(page, 'history-console')
  const places = await page
    .locator('.moment .change')
    .evaluateAll((marks) =>
      marks.map((mark) => `${mark.closest('.prose > *').localName} ${mark.localName} ${mark.textContent}`),
    )
  expect(places).toEqual([
    'p del Monday',
    'p ins Friday',
    'p mark notes',
    'ul del Book a room',
    'p del An aside.',
    'blockquote ins  🕓',
    'table del Ada',
    'table ins Grace',
    'pre del npm run old',
    'p del The end.',
  ])
})

test('a stretch without history is said to be one, and a change deep in a long text is found', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey }, ...HISTORY })
  const documents = cluster.documents(HISTORY)
  await documents.create('log', { text: 'A line of the log.\n'.repeat(10_000) }, { user: 'ada' })
  await documents.flush('log')
  // As a worker of the first release saves: without marks.
  await cluster.segments.add('log', {
    generation: 1,
    kind: 'delta',
    update: updateWith('Unrecorded. '),
    order: Date.now(),
  })
  await documents.edit('log', (doc) => doc.getText('text').insert(180_000, 'Found'), { user: 'grace' })

  const page = await openConsole(cluster, server, 'log')
  await press(page, /^Edits without history No history was kept from/)
  await untilTexts(page, '.legend .author').toEqual(['Unknown author'])
  expect(await textsOf(page, '.moment .actions button')).toEqual(['Back to now', 'Restore'])
  await screenshot(page, 'history-gap')
  await press(page, /^grace/)
  await untilTexts(page, '.moment .change').toEqual(['Found'])
  expect((await page.textContent('.moment pre')).length).toBeLessThan(1000)
})
