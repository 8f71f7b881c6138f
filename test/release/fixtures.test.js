import { createHash } from 'node:crypto'
import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { Child } from '../support/services/child.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

const FIXTURES = join(ROOT, 'test/fixtures')

/** What `sha256sum` prints for the released fixtures. A new format gets a new folder. */
const RELEASED = readFileSync(new URL('recorded/fixtures.sha256', import.meta.url), 'utf8')
  .trim()
  .split('\n')

function checksums(parent, fixture) {
  const files = statSync(join(parent, fixture)).isFile()
    ? [fixture]
    : readdirSync(join(parent, fixture), { recursive: true }).map((file) => `${fixture}/${file}`)
  return files
    .filter((file) => statSync(join(parent, file)).isFile())
    .sort()
    .map(
      (file) =>
        `${createHash('sha256')
          .update(readFileSync(join(parent, file)))
          .digest('hex')}  ${file}`,
    )
}

test('the released fixtures are unchanged', () => {
  const fixtures = new Set(RELEASED.map((line) => line.split(/ +|\//)[1]))
  expect([...fixtures].flatMap((fixture) => checksums(FIXTURES, fixture))).toEqual(RELEASED)
})

test('the recorder refuses to overwrite a fixture', async ({ folder }) => {
  cpSync(join(FIXTURES, 'format-1'), join(folder, 'format-1'), { recursive: true })
  const recorder = new Child(process.execPath, [join(ROOT, 'test/formats/record.js'), join(folder, 'format-1')])
  expect(await recorder.exited).toBe(1)
  expect(recorder.output).toContain('format-1 already exists')
  expect(checksums(folder, 'format-1')).toEqual(checksums(FIXTURES, 'format-1'))
})
