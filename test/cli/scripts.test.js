import { execFile } from 'node:child_process'
import { expect, test } from 'vitest'
import { ROOT } from '../support/yrelay.js'

const run = (...args) =>
  new Promise((resolve) => {
    const child = execFile(process.execPath, args, { cwd: ROOT, timeout: 60_000 }, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, output: stdout + stderr }),
    )
  })

test.for([
  'scripts/build.js',
  'test/fuzz/main.js',
  'demos/auth-express/main.js',
  'demos/react-tiptap/main.js',
  'dist/demos/auth-express.js',
])('%s prints help, and refuses an unknown flag without a stack', async (script) => {
  const [help, wrong] = await Promise.all([run(script, '--help'), run(script, '--nonsense')])
  expect(help).toEqual({ code: 0, output: expect.stringMatching(/^Usage: npm /) })
  expect(wrong).toEqual({ code: 1, output: expect.not.stringContaining('    at ') })
})

test('the fuzzer refuses a count that would run no case', async () => {
  expect(await run('test/fuzz/main.js', '--cases', 'many')).toMatchObject({
    code: 1,
    output: expect.stringMatching(/whole number/),
  })
})
