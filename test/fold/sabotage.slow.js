import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { BREAKS } from './sabotage.js'

const here = (file) => new URL(file, import.meta.url).href

const PROPERTY = `const { checkCase } = await import('${here('property.js')}')
  const check = () => { for (let seed = 0; seed < 40_000; seed += 10) checkCase(seed) }`
const EXAMPLES = `const { EXAMPLES } = await import('${here('examples.js')}')
  const check = () => Object.values(EXAMPLES).forEach((example) => example())`

/** What the check threw. If the break cannot be made, the imports fail, and so does this. */
async function failureOf(script, env) {
  const code = `${script}\ntry { check() } catch (error) { console.log(error.message.slice(0, 200)) }`
  const args = ['--import', here('sabotage.js'), '--input-type=module', '--eval', code]
  return (await promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } })).stdout
}

const breaksOf = (...kinds) => Object.keys(BREAKS).filter((name) => kinds.includes(BREAKS[name][0]))

test('with nothing broken, the examples pass', async () => {
  expect(await failureOf(EXAMPLES, {})).toBe('')
})

test.for(breaksOf('loss', 'harm'))('without %s, the property fails', async (BREAK) => {
  expect(await failureOf(PROPERTY, { BREAK })).not.toBe('')
})

test.for(breaksOf('loss'))('without %s, the fold refuses its own output', async (BREAK) => {
  expect(await failureOf(PROPERTY, { BREAK, KEEP_CHECK: '1' })).toMatch(/^The fold has /)
})

test.for(breaksOf('rare', 'waste'))('without %s, an example fails', async (BREAK) => {
  expect(await failureOf(EXAMPLES, { BREAK })).not.toBe('')
})
