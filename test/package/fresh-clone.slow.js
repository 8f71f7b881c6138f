import { fileURLToPath } from 'node:url'
import { expect } from 'vitest'
import { commit, INSTALL_TIME, run } from '../support/package.js'
import { test } from '../support/test.js'

const freshClone = async (folder) => fileURLToPath((await commit(folder)).replace('git+', ''))

test('npm pack works in a fresh clone', { timeout: INSTALL_TIME }, async ({ folder }) => {
  const [{ files }] = JSON.parse(await run(await freshClone(folder), 'npm', 'pack', '--dry-run', '--json'))
  expect(files.map(({ path }) => path)).toEqual(expect.arrayContaining(['dist/cli/main.js', 'dist/pages/editor.js']))
})
