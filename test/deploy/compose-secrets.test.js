import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { generateSecretsIn } from '../support/compose.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

test('the secrets of docker-compose.yml are made once, whole, and differ on each machine', ({ folder }) => {
  const secrets = generateSecretsIn(folder)
  const named = readFileSync(`${ROOT}docker-compose.yml`, 'utf8').match(/(?<=[ =]\/secrets\/)[\w.-]+/g)
  expect(Object.keys(secrets).sort()).toEqual(named.sort())
  expect(generateSecretsIn(folder)).toEqual(secrets)

  rmSync(join(folder, 'redis-url'))
  const renewed = generateSecretsIn(folder)
  for (const name of named) expect(renewed[name], name).not.toBe(secrets[name])
  expect(renewed['redis.conf']).toBe(`requirepass ${new URL(renewed['redis-url']).password}\n`)
})
