import { generateKeyPairSync } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { expect, onTestFinished } from 'vitest'
import { flagFor } from '../../cli/settings/flags.ts'
import { SETTING_NAMES, SETTINGS } from '../../cli/settings/schema.ts'
import { read } from '../support/settings.js'
import { test } from '../support/test.js'
import { runYrelay, spawnYrelay } from '../support/yrelay.js'

const SECRET = 'hunter2Zq8x'
const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
const JWK = privateKey.export({ format: 'jwk' })
const PEM = privateKey.export({ type: 'pkcs8', format: 'pem' })
const LEAK = new RegExp(
  ['hunter2', 'Zq8x', JWK.d.slice(0, 8), PEM.split('\n')[2].slice(0, 12).replaceAll('+', '\\+')].join('|'),
  'i',
)

const URLS = [
  `x://user:${SECRET}@db`,
  `x://:${SECRET}@db:port`,
  `x://${SECRET}@db`,
  `x://${SECRET}:@db`,
  `x://user:${SECRET}`,
  `x://user:hunter2/Zq8x@db`,
  `x://user:12/${SECRET}@db`,
  `x://user:hunter2,Zq8x@db`,
  `x://user:hunter2@Zq8x@db`,
  `x://db?password=${SECRET}`,
  `x://db:port?token=${SECRET}`,
  `x://db#${SECRET}`,
  `x://db:1,password=${SECRET},ssl=True`,
  `x://db/app;password=${SECRET}`,
  `x:/user:${SECRET}@db`,
  `"x://user:${SECRET}@db"`,
  `cli -u x://user:${SECRET}@db`,
].flatMap((url) => ['redis', 'postgres', 'https'].map((scheme) => url.replace(/x:/, `${scheme}:`)))

/** All that would be printed of these settings: an error, or the warnings and what `check` shows. */
function printed(folder, sources) {
  try {
    const { given, warnings } = read(folder, sources)
    return inspect([warnings, Object.entries(given).map(([name, one]) => SETTINGS[name].kind.show(one.text))])
  } catch (error) {
    return inspect(error)
  }
}

test.for(SETTING_NAMES)('no secret is printed, whatever is wrong with %s', (name, { folder }) => {
  const { kind } = SETTINGS[name]
  const values = [
    PEM,
    JSON.stringify(JWK),
    JSON.stringify({ ...JWK, kty: SECRET }),
    `1 AUTH_SECRET=${SECRET}`,
    `1\nOTHER=${SECRET}`,
    ...(/url|host|origin/.test(kind.placeholder) ? URLS : URLS.slice(0, 3)),
    // Free text is shown, and cannot be told from a secret.
    ...(kind.schema.safeParse(SECRET).success && !kind.isSecret ? [] : [SECRET, `{"d":${SECRET}}`]),
  ]
  const leaks = values.filter((value) => LEAK.test(printed(folder, { variables: { [name]: value } })))
  expect(leaks).toEqual([])
  for (const sources of [
    { variables: { [`${name}_FILE`]: PEM } },
    { flags: [`${flagFor(name)}-file`, `/${SECRET}`] },
    { file: `${name}="1\nAUTH_SECRET=${SECRET}"` },
    { file: `${name} ${SECRET}\n${SECRET}\nAUTH_SECRET${SECRET}==` },
  ])
    expect(printed(folder, sources)).not.toMatch(LEAK)
})

test('a private key in the place of the public one is pointed out', ({ folder }) => {
  const { warnings } = read(folder, { variables: { AUTH_PUBLIC_KEY: PEM } })
  expect(warnings).toEqual([expect.stringContaining('AUTH_PUBLIC_KEY holds a private key')])
})

test('a wrong command line is not repeated with its secrets', async ({ folder }) => {
  writeFileSync(join(folder, 'secrets'), `${SECRET} is no JSON`)
  const cases = [
    [[`--auth-secrte=${SECRET}`], /unknown option '--auth-secrte…'/],
    [['check', `--auth-secret ${SECRET}`], /unknown option '--auth-secret…'/],
    [['--auth-secret', 'correct', 'horse'], /unknown command '…'/],
    [[`AUTH_SECRET=${SECRET}`], /unknown command 'AUTH_SECRET=…'/],
    [['--dotenv', `AUTH_SECRET=${SECRET}`], /--dotenv names cannot be read/],
    [['import', 'files', `mongodb://user:${SECRET}@127.0.0.1:1`], /takes a path/],
    [['import', 'mongodb', `mongodb://user:${SECRET}@127.0.0.1:1`], /Name the database/],
    [['docs', 'put', 'room', 'secrets'], /neither JSON/],
  ]
  const results = await Promise.all(cases.map(([args]) => runYrelay(args, {}, { cwd: folder })))
  expect(results).toMatchObject(cases.map(([, message]) => ({ code: 1, stderr: expect.stringMatching(message) })))
  expect(inspect(results)).not.toMatch(LEAK)
})

test('neither check nor the log prints the secrets of services that fail', async ({ folder }) => {
  const web = `http://${SECRET}:${SECRET}@127.0.0.1:1/${SECRET}?key=${SECRET}`
  const settings = {
    PORT: 0,
    HOST: '127.0.0.1',
    LOG_LEVEL: 'debug',
    REDIS: `redis://${SECRET}@127.0.0.1:1`,
    POSTGRES: `postgres://app@127.0.0.1:1/app?password=${SECRET}`,
    ...Object.fromEntries(['AUTH_JWKS_URL', 'AUTH_PERM_CALLBACK', 'WEBHOOK_URL'].map((name) => [name, web])),
  }
  const server = spawnYrelay([], settings, { cwd: folder })
  onTestFinished(() => server.stop())
  const { stdout, stderr } = await runYrelay(['check'], settings, { cwd: folder })
  await server.untilPrinted(/Redis at .* cannot be used/)
  await server.untilPrinted(/Postgres at .* cannot be used/)
  expect(stdout.match(/^FAILED/gm)).toHaveLength(4)
  expect(stdout + stderr + server.output).not.toMatch(LEAK)
})
