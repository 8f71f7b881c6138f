/* global document, recipe */
import { readFileSync } from 'node:fs'
import { build } from 'esbuild'
import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { shareBrowser } from '../support/pages.js'
import { ROOT } from '../support/yrelay.js'

const open = shareBrowser()
const HISTORY = { historyKeep: 'forever' }

test('the documented recipe shows who inserted and deleted what in @y/prosemirror', async ({ cluster }) => {
  const [, contents] = /## Show a diff in ProseMirror\n[^]*?```js\n([^]*?)```/.exec(
    readFileSync(`${ROOT}docs/history.md`, 'utf8'),
  )
  const bundle = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    write: false,
    globalName: 'recipe',
  })
  const server = await cluster.server({ auth: { publicKey }, ...HISTORY })
  const documents = cluster.documents(HISTORY)
  for (const [user, markdown] of [
    ['ada', '# Plan\n\nWe ship on Monday morning.\n\nAn aside.\n\n- An item.'],
    ['grace', '# Plan\n\nWe ship on Monday.\n\n- An item.'],
    ['linus', '# Plan\n\nWe ship on Monday, at noon.\n\n- An item.\n\n## Risks'],
    ['ada', 'Too late.'],
  ])
    await documents.putContent('plan', 'prosemirror', markdown, { editor: 'prosemirror', format: 'markdown', user })
  const { changes } = await documents.history('plan')

  const page = await open(cluster, server.http)
  await page.addScriptTag({ content: bundle.outputFiles[0].text })
  const options = {
    url: `${server.http}/api/v1/docs/plan`,
    token: tokenFor('rw'),
    from: changes[3].id,
    to: changes[1].id,
  }
  await page.evaluate(async (options) => void (await recipe.showDiff(document.body, options)), options)
  const marks = await page
    .locator(':is(ins, del):not(ins *, del *)')
    .evaluateAll((all) => all.map(({ localName, title, textContent }) => [localName, title, textContent]))
  expect(marks.toSorted()).toEqual([
    ['del', 'grace', ' morning'],
    ['del', 'grace', 'An aside.'],
    ['ins', 'linus', ', at noon'],
    ['ins', 'linus', 'Risks'],
  ])
  expect([await page.textContent('h1'), await page.textContent('li')]).toEqual(['Plan', 'An item.'])
})
