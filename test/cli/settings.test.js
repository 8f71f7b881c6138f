import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'dotenv'
import { expect } from 'vitest'
import { s3Options } from '../../cli/services.ts'
import { SETTING_NAMES } from '../../cli/settings/schema.ts'
import { parsePublicKey } from '../../server/auth/keys.ts'
import { keys, publicKey } from '../support/auth.js'
import { read } from '../support/settings.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

const PEM = keys.publicKey.export({ type: 'spki', format: 'pem' }).trim()

test('the template and the manual name every setting, and the template changes nothing', ({ folder }) => {
  const file = readFileSync(`${ROOT}.env.template`, 'utf8')
  expect(Object.keys(parse(file)).sort()).toEqual(SETTING_NAMES.toSorted())
  expect(read(folder, { file })).toEqual(read(folder, {}))
  const manual = readFileSync(`${ROOT}docs/configuration.md`, 'utf8')
  expect(SETTING_NAMES.filter((name) => !manual.includes(`\`${name}\``))).toEqual([])
})

test('a flag beats a variable, which beats the file, and an empty value is unset', ({ folder }) => {
  const { settings } = read(folder, {
    flags: ['--s3-port', '1', '--auth-disabled'],
    variables: { S3_PORT: '2', PORT: '2', WORKER_LEASE: '' },
    file: 'S3_PORT=3\nPORT=3\nWORKER_LEASE=300\nREDIS_PREFIX=',
  })
  expect(settings).toMatchObject({ S3_PORT: 1, AUTH_DISABLED: true, PORT: 2, WORKER_LEASE: 300, REDIS_PREFIX: 'y' })
})

test('NAME_FILE reads a secret, and an empty or missing file is an error', ({ folder }) => {
  const variables = { AUTH_SECRET_FILE: join(folder, 'secret') }
  expect(() => read(folder, { variables })).toThrow(/AUTH_SECRET_FILE names .*ENOENT/)
  writeFileSync(variables.AUTH_SECRET_FILE, '\n')
  expect(() => read(folder, { variables })).toThrow(/it is empty/)
  writeFileSync(variables.AUTH_SECRET_FILE, 'open sesame\n')
  expect(read(folder, { variables }).settings.AUTH_SECRET).toBe('open sesame')
})

test('a .env from y-redis keeps its meaning', ({ folder }) => {
  const file = `REDIS=redis://localhost:6379\nREDIS_PREFIX=y\nS3_ENDPOINT=localhost\nS3_PORT=9000\nS3_SSL=false
S3_ACCESS_KEY=minioadmin\nS3_SECRET_KEY=minioadmin\nPOSTGRES=postgres://user:pass@localhost/yredis\nLOG=*
AUTH_PUBLIC_KEY=${publicKey}\nAUTH_PERM_CALLBACK=http://localhost:5173/auth/perm`
  const { settings, warnings } = read(folder, { file })
  expect(s3Options(settings)).toMatchObject({
    endpoint: 'http://localhost:9000',
    credentials: { accessKeyId: 'minioadmin' },
  })
  expect([settings.AUTH_PUBLIC_KEY, warnings]).toEqual([publicKey, []])
})

const CLEAN = 'PORT=4000\nS3_SSL=true\nDATA_DIR=Übersicht\n'

test.for([
  ['a byte order mark', `\ufeff${CLEAN}`],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['UTF-16, big-endian and unmarked', Buffer.from(CLEAN, 'utf16le').swap16()],
  ['quotes', `PORT="4000"\nS3_SSL='true'\nDATA_DIR="Übersicht"`],
  ['export, spaces and comments', 'export PORT = 4000  \n  S3_SSL=true # on\nDATA_DIR=Übersicht\t'],
  ['TRUE', CLEAN.replace('true', 'TRUE')],
  ['1', CLEAN.replace('true', '1')],
])('a file with %s reads like a clean one', ([, file], { folder }) => {
  expect(read(folder, { file }).settings).toMatchObject({ PORT: 4000, S3_SSL: true, DATA_DIR: 'Übersicht' })
})

test.for([
  ['on several lines, in quotes', `"${PEM}"`],
  ['on several lines, bare', PEM],
  ['with \\n', PEM.replaceAll('\n', '\\n')],
  ['with spaces for its line breaks', PEM.replaceAll('\n', ' ')],
])('a PEM %s is the same key', ([, value], { folder }) => {
  const { settings } = read(folder, { file: `AUTH_PUBLIC_KEY=${value}\nPORT=1` })
  expect([parsePublicKey(settings.AUTH_PUBLIC_KEY).equals(keys.publicKey), settings.PORT]).toEqual([true, 1])
})

test.for([
  ['PORT=80a', /PORT \(from .*settings\) takes a port number from 0 to 65535, but it is "80a"/],
  ['WORKER_LEASE=15s', /WORKER_LEASE .* takes whole milliseconds/],
  ['S3_ENDPOINT=s3://ydocs', /S3_ENDPOINT .* takes a host name, or a URL that starts with http/],
  ['S3_SSL=maybe', /S3_SSL .* takes true or false/],
  ['POSTGRES=mysql://user:hunter2@db', /POSTGRES .* takes a URL that starts with postgres.*user:\(hidden\)@db/],
  ['AUTH_PRIVATE_KEY={"d":"hunter2"', /AUTH_PRIVATE_KEY .* is not valid JSON/],
  ['ALLOWED_ORIGINS=app.example', /ALLOWED_ORIGINS .* takes an origin/],
  ['REDIS=redis://localhost', /REDIS needs a store/],
  [`AUTH_SECRET=hunter2\nAUTH_PUBLIC_KEY=${publicKey}`, /AUTH_PUBLIC_KEY and AUTH_SECRET are set/],
  ['AUTH_SECRET=hunter2\nAUTH_DISABLED=true', /AUTH_DISABLED and AUTH_SECRET/],
  [Buffer.from('DATA_DIR=Übersicht', 'latin1'), /save it as UTF-8/],
])('a mistake is named, without its secrets: %$', ([file, message], { folder }) => {
  const attempt = () => read(folder, { file })
  expect(attempt).toThrow(expect.toSatisfy((error) => message.test(`${error.message} ${error.cause}`)))
  expect(attempt).not.toThrow(/hunter2/)
})

test('a name that only looks like a setting is reported', ({ folder }) => {
  const { warnings } = read(folder, { file: 'REDIS_URL=redis://localhost\nport=1\nSTRIPE_KEY=x' })
  expect(warnings.map((warning) => warning.split(' ')[0])).toEqual(['REDIS_URL', 'port'])
})
