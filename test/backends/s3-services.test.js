import { randomUUID } from 'node:crypto'
import dns from 'node:dns'
import { readFileSync, writeFileSync } from 'node:fs'
import { request as httpRequest } from 'node:http'
import { join } from 'node:path'
import { S3 } from '@aws-sdk/client-s3'
import { expect, inject, onTestFinished, vi } from 'vitest'
import { s3Store } from '../../index.ts'
import { explain } from '../../shared/errors.ts'
import { listAll } from '../../shared/store/store.ts'
import { startApp } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { S3_CREDENTIALS } from '../support/services/s3.js'
import { test } from '../support/test.js'

const { s3: ceph } = inject('services')
const ONE = Uint8Array.of(1)

/** Ceph behind a proxy. `intercept` may give a status, an error code and headers to answer with in its stead. */
async function storeBehind(intercept, options) {
  const proxy = await startApp({ onStop: onTestFinished }, async (request, response) => {
    const [status, code, headers] = (await intercept(request)) ?? []
    if (status)
      return response.writeHead(status, headers).end(`<Error><Code>${code}</Code><Message>No</Message></Error>`)
    httpRequest(ceph + request.url, { method: request.method, headers: request.headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    ).end(request.body)
  })
  const store = s3Store({ endpoint: proxy.url, bucket: randomUUID(), credentials: S3_CREDENTIALS, ...options })
  onTestFinished(() => store.close())
  return Object.assign(store, { requests: proxy.requests })
}

function setEnvironment(name, value) {
  vi.stubEnv(name, value)
  onTestFinished(() => vi.unstubAllEnvs())
}

const regionOf = ({ headers }) => headers.authorization.split('/')[2]
const isObjectPut = ({ method, url }) => method === 'PUT' && url.includes('/yrelay/')
const bucketIn = (region) => (request) =>
  regionOf(request) === region ? undefined : [301, 'PermanentRedirect', { 'x-amz-bucket-region': region }]

test('without a region, that of AWS_REGION or of the profile is used', async ({ folder }) => {
  writeFileSync(join(folder, 'config'), '[default]\nregion = eu-north-1\n')
  setEnvironment('AWS_CONFIG_FILE', join(folder, 'config'))
  expect(await (await storeBehind(bucketIn('eu-north-1'))).put('key', ONE)).toBe(true)
  setEnvironment('AWS_REGION', 'eu-west-1')
  expect(await (await storeBehind(bucketIn('eu-west-1'))).put('key', ONE)).toBe(true)
  expect(await (await storeBehind(bucketIn('us-west-2'), { region: 'us-west-2' })).put('key', ONE)).toBe(true)
})

test.for([
  ['AWS', bucketIn('us-east-1')],
  ['MinIO', (request) => (regionOf(request) === 'us-east-1' ? undefined : [400, 'AuthorizationHeaderMalformed'])],
  ['R2', (request) => (regionOf(request) === 'us-east-1' ? undefined : [400, 'InvalidRegionName'])],
])('a bucket on %s that takes only us-east-1 works where AWS_REGION names another', async ([, intercept]) => {
  setEnvironment('AWS_REGION', 'eu-west-1')
  expect(await (await storeBehind(intercept)).put('key', ONE)).toBe(true)
})

test('a wrong region is named, with the right one', async () => {
  setEnvironment('AWS_REGION', 'eu-west-1')
  const store = await storeBehind(bucketIn('ap-south-1'))
  await expect(store.get('key')).rejects.toThrow(/301 .* region eu-west-1\. Set S3_REGION to ap-south-1/)
})

test('a creation whose conditional put meets a conflict is tried again', async ({ cluster }) => {
  let conflicts = 0
  const store = await storeBehind((request) =>
    isObjectPut(request) && request.url.includes('.created') && conflicts++ < 2
      ? [409, 'ConditionalRequestConflict']
      : undefined,
  )
  const documents = cluster.documents({ store })
  await documents.create('room', updateWith('abc'))
  expect(conflicts).toBe(3)
})

test('writes to one key that R2 or Google throttle are tried again', async () => {
  const refusals = { PUT: 0, DELETE: 0 }
  const store = await storeBehind(({ method, url }) =>
    url.includes('/yrelay/key') && refusals[method]++ < 3 ? [429, 'TooManyRequests'] : undefined,
  )
  await Promise.all([store.put('key-1', ONE), store.delete('key-2')])
  expect([refusals.PUT, refusals.DELETE, await listAll(store, '')]).toEqual([4, 4, ['key-1']])
})

test("Google's 404 for deleting a missing key is no error, but a missing bucket is", async () => {
  let code = 'NoSuchKey'
  const store = await storeBehind(({ method }) => (method === 'DELETE' ? [404, code] : undefined))
  await store.delete('key')
  code = 'NoSuchBucket'
  await expect(store.delete('key')).rejects.toThrow(/NoSuchBucket/)
})

test.for([501, 400])(
  'a server that answers a condition with %i NotImplemented, as B2 does, is asked once',
  async (status) => {
    const isConditional = ({ headers }) => 'if-none-match' in headers
    const store = await storeBehind((request) => (isConditional(request) ? [status, 'NotImplemented'] : undefined))
    await store.put('a', ONE)
    await store.put('empty', new Uint8Array())
    expect([[...(await store.get('a'))], [...(await store.get('empty'))]]).toEqual([[1], []])
    expect(store.requests.filter(isConditional)).toHaveLength(1)
    // Google wants a length even for no bytes, and all three have refused the SDK's newer checksums.
    for (const { headers } of store.requests.filter(isObjectPut)) {
      expect(Object.keys(headers)).toEqual(expect.arrayContaining(['content-length', 'content-md5']))
      expect(Object.keys(headers).join()).not.toMatch(/checksum|trailer/)
    }
  },
)

const PAGE =
  '<ListBucketResult><IsTruncated>true</IsTruncated><Contents><Key>yrelay/a</Key></Contents></ListBucketResult>'

test('a server that ignores start-after is refused, not asked without end', async () => {
  const { url } = await startApp({ onStop: onTestFinished }, (_, response) => response.end(PAGE))
  const store = s3Store({ endpoint: url, credentials: S3_CREDENTIALS })
  onTestFinished(() => store.close())
  expect(await store.list('', { after: 'a', limit: 1 }).catch(explain)).toMatch(/ignores start-after/)
})

test.for([
  [undefined, 's3.test', '/docs/'],
  [false, 'docs.s3.test', '/'],
])('with pathStyle %s, the bucket is at %s%s', async ([pathStyle, host, path]) => {
  const { lookup } = dns
  const names = vi.spyOn(dns, 'lookup').mockImplementation((_, ...rest) => lookup('127.0.0.1', ...rest))
  onTestFinished(() => names.mockRestore())
  const app = await startApp({ onStop: onTestFinished }, (_, response) => response.end(PAGE))
  const endpoint = app.url.replace('127.0.0.1', 's3.test')
  const store = s3Store({ endpoint, bucket: 'docs', pathStyle, credentials: S3_CREDENTIALS })
  onTestFinished(() => store.close())
  await store.list('', { limit: 1 })
  const { hostname, pathname } = new URL(`http://${app.requests[0].headers.host}${app.requests[0].url}`)
  expect([hostname, pathname]).toEqual([host, path])
})

test('a bucket with versioning is a risk until it has the documented lifecycle rule', async () => {
  const Bucket = randomUUID()
  let isAllowed = true
  const store = await storeBehind(
    ({ url }) => (isAllowed || !url.includes('lifecycle') ? undefined : [403, 'AccessDenied']),
    { bucket: Bucket },
  )
  expect(await store.risks()).toEqual([])
  const admin = new S3({ endpoint: ceph, region: 'us-east-1', forcePathStyle: true, credentials: S3_CREDENTIALS })
  onTestFinished(() => admin.destroy())
  await admin.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } })
  expect(await store.risks()).toEqual([expect.stringContaining('deleted content stays')])
  isAllowed = false
  expect(await store.risks()).toEqual([])
  isAllowed = true

  const [, rule] = /```json\n([^`]*"Rules"[^`]*)/.exec(readFileSync('docs/deployment.md', 'utf8'))
  await admin.putBucketLifecycleConfiguration({ Bucket, LifecycleConfiguration: JSON.parse(rule) })
  expect(await store.risks()).toEqual([])
  await store.put('key', ONE)
  await store.delete('key')
  expect([await listAll(store, ''), await store.get('key')]).toEqual([[], undefined])
})
