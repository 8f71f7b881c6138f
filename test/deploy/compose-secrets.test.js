import { execFileSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

function generateIn(folder) {
  mkdirSync(folder, { recursive: true })
  execFileSync(process.execPath, [`${ROOT}deploy/compose/secrets.js`, folder])
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]))
}

test('the secrets of docker-compose.yml are made once, whole, and differ on each machine', ({ folder }) => {
  const secrets = generateIn(folder)
  const named = readFileSync(`${ROOT}docker-compose.yml`, 'utf8').match(/(?<=[ =]\/secrets\/)[\w.-]+/g)
  expect(Object.keys(secrets).sort()).toEqual(named.sort())
  expect(generateIn(folder)).toEqual(secrets)

  rmSync(join(folder, 'redis-url'))
  const renewed = generateIn(folder)
  for (const name of named) expect(renewed[name], name).not.toBe(secrets[name])
  expect(renewed['redis.conf']).toBe(`requirepass ${new URL(renewed['redis-url']).password}\n`)
})
