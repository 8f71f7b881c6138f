import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { publicKey, sign } from '../support/auth.js'
import { ROOT } from '../support/yrelay.js'

const PAGE = readFileSync(`${ROOT}docs/content.md`, 'utf8')
const shellIn = (text) => Array.from(text.matchAll(/```sh\n(.*?)```/gs), ([, lines]) => lines).join('')

test('the recipes in docs/content.md do what they say, with curl alone', async ({ cluster }) => {
  const [open, guarded] = [await cluster.server(), await cluster.server({ auth: { publicKey } })]
  const [setUp, ...recipes] = /^## Recipes\n(.*?)^## /ms.exec(PAGE)[1].split(/^### /m)
  async function run(title, server = open, env = {}) {
    const script = shellIn(setUp + recipes.find((recipe) => recipe.startsWith(title)))
    const options = { cwd: cluster.folder, env: { PATH: process.env.PATH, ...env } }
    return (await promisify(execFile)('bash', ['-ec', script.replace('http://127.0.0.1:3002', server.http)], options))
      .stdout
  }

  expect(await run('Start a document')).toBe('')
  expect(JSON.parse(await run('Start a document')).status).toBe(412)
  expect(await run('Get text')).toMatch(
    /^Launch plan\s+We ship on Monday\.\s+.*Write the notes\s+.*Tell support\s*304\n$/,
  )
  expect(await run('Let an agent')).toBe(
    '# Launch plan\n\nWe ship on **Friday**.\n\n- Write the notes\n- Tell support and sales\n',
  )

  const TOKEN = sign({ sub: 'rita', yrooms: { plan: 'read-only', 'plan/comments': 'rw' } })
  const [threads, refusal] = (await run('Give comment-only', guarded, { TOKEN }))
    .split(/(?={"title")/)
    .map((text) => JSON.parse(text))
  expect([Object.keys(threads).sort(), refusal.status]).toEqual([['t1', 't2'], 403])
})
