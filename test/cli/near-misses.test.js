import { expect } from 'vitest'
import { SETTING_NAMES } from '../../cli/settings/schema.ts'
import { read } from '../support/settings.js'
import { test } from '../support/test.js'

const both = (name) => [{ file: `${name}=` }, { variables: { [name]: '' } }]

test.for([
  ['ALLOWED_ORIGIN', 'ALLOWED_ORIGINS'],
  ['ALLOW_ORIGIN', 'ALLOWED_ORIGINS'],
  ['ORIGINS_ALLOWED', 'ALLOWED_ORIGINS'],
  ['allowed-origins', 'ALLOWED_ORIGINS'],
  ['AUTH_SECRET_FLIE', 'AUTH_SECRET_FILE'],
  ['S3_ACCESS_KEY_ID', 'S3_ACCESS_KEY'],
  ['AUTH_PERMISSION_CALLBACK', 'AUTH_PERM_CALLBACK'],
  ['REDIS_URL', 'REDIS'],
  ['yrelay_port', 'YRELAY_PORT'],
  ['YREALY_PORT', 'YRELAY_PORT'],
  ['Y_RELAY_HOST', 'YRELAY_HOST'],
  ['RELAY_AUTH_SECRET', 'YRELAY_AUTH_SECRET'],
  ['YRELAY_ONYL', 'YRELAY_ONLY'],
])('%s is taken for a miss of %s', ([name, meant], { folder }) => {
  for (const sources of both(name))
    expect(read(folder, sources).warnings).toEqual([expect.stringMatching(`^${name} in .* Did you mean ${meant}\\?$`)])
})

test('every setting is recognised with a letter lost, doubled or swapped, and in lower case', ({ folder }) => {
  const swapped = (name) => name.replace(/^(.)(_?)(.)/, '$3$2$1')
  const slips = (name) => [name.slice(0, -1), name + name.at(-1), swapped(name), name.toLowerCase()]
  const names = SETTING_NAMES.flatMap((name) => [...slips(name), ...slips(`YRELAY_${name}`)])
  const { warnings } = read(folder, { variables: Object.fromEntries(names.map((name) => [name, 'x'])) })
  expect(warnings.map((warning) => warning.split(' ')[0]).sort()).toEqual(names.sort())
})

test('any unknown name with the prefix is reported, also with YRELAY_ONLY', ({ folder }) => {
  for (const sources of both('YRELAY_COLOUR')) {
    const { warnings } = read(folder, { ...sources, variables: { ...sources.variables, YRELAY_ONLY: 'true' } })
    expect(warnings).toEqual([expect.stringMatching(/^YRELAY_COLOUR in .* is not a setting/)])
  }
})

test('a line that dotenv would pass over or cut is reported', ({ folder }) => {
  const file =
    '# A note\nAUTH_ISSUER="a" # b\n\nALLOWED_ORIGINS https://app.example\nWEBHOOK_SECRET=abc#def\nREDIS_PREFIX=a # b'
  expect(read(folder, { file }).warnings).toEqual([
    expect.stringMatching(/^Line 4 of .* with ALLOWED_ORIGINS, is not NAME=value/),
    expect.stringMatching(/^WEBHOOK_SECRET in .* ends at its #/),
  ])
})

test("Kubernetes's variables for Services, and other programs', change nothing and are not reported", ({ folder }) => {
  const links = ['REDIS', 'YRELAY', 'YRELAY_METRICS', 'YRELAY_SERVER', 'S3', 'METRICS', 'POSTGRES'].flatMap((name) => [
    [`${name}_SERVICE_HOST`, '10.0.0.1'],
    [`${name}_SERVICE_PORT`, '80'],
    [`${name}_SERVICE_PORT_HTTP`, '80'],
    [`${name}_PORT`, 'tcp://10.0.0.1:80'],
    [`${name}_PORT_80_TCP`, 'tcp://10.0.0.1:80'],
    [`${name}_PORT_80_TCP_ADDR`, '10.0.0.1'],
  ])
  const ordinary = `PATH HOME HOSTNAME HOSTTYPE PWD LOGNAME NODE_ENV REDIS_VERSION REDIS_HOST POSTGRES_PASSWORD PGHOST PGPORT
    PGDATA DB_PORT DB_HOST DATABASE_URL AWS_REGION AUTH0_SECRET OAUTH_SECRET JWT_SECRET APP_PORT RELAY_URL SSH_AUTH_SOCK
    XDG_DATA_DIRS npm_config_loglevel npm_config_port`
  const variables = Object.fromEntries([...links, ...ordinary.split(/\s+/).map((name) => [name, 'x'])])
  expect(read(folder, { variables })).toEqual(read(folder, {}))
})

test('with YRELAY_ONLY, a miss of a name that only yrelay has is reported', ({ folder }) => {
  const { warnings } = read(folder, { file: 'YRELAY_ONLY=true\nSTORAGE_KEY=x' })
  expect(warnings).toEqual([expect.stringMatching(/^STORAGE_KEY in .* Did you mean YRELAY_STORAGE_KEYS/)])
})

test('a password that has run into its name is not shown', ({ folder }) => {
  const { warnings } = read(folder, { file: 'REDIS_PASSWORDhunter2hunter2=' })
  expect(warnings).toEqual([expect.stringMatching(/^REDIS_PASSWORD… in /)])
})

test('AWS keys in the file are said to be unread', ({ folder }) => {
  const { warnings } = read(folder, { file: 'YRELAY_S3_BUCKET=docs\nAWS_ACCESS_KEY_ID=a\nAWS_SECRET_ACCESS_KEY=b' })
  expect(warnings).toContainEqual(expect.stringMatching(/AWS keys .* not read.* S3_ACCESS_KEY/))
})
