import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, vi } from 'vitest'
import { redisLog } from '../../index.ts'
import { explain } from '../../shared/errors.ts'
import { Child, freePort } from '../support/services/child.js'
import { startRedis } from '../support/services/redis.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const outcomeOf = (log) => log.ping().then(() => 'works', explain)

/** Signed by `issuer`, or else by itself. `names` is its subjectAltName. */
function certificate({ folder }, id, names, issuer) {
  const [keyFile, certFile] = ['key', 'cert'].map((part) => join(folder, `${id}-${part}.pem`))
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /O=${id}`.split(' ')
  if (names) args.push('-addext', `subjectAltName=${names}`)
  if (issuer) args.push('-CA', issuer.certFile, '-CAkey', issuer.keyFile)
  execFileSync('openssl', [...args, '-keyout', keyFile, '-out', certFile], { stdio: 'ignore' })
  return { keyFile, certFile, key: readFileSync(keyFile, 'utf8'), cert: readFileSync(certFile, 'utf8') }
}

const tlsSettings = (port, own, authority) => ({
  'tls-port': port,
  'tls-key-file': own.keyFile,
  'tls-cert-file': own.certFile,
  ...(authority ? { 'tls-ca-cert-file': authority.certFile } : { 'tls-auth-clients': 'no' }),
})

/** With an authority, it asks clients for a certificate. */
async function startTlsRedis(cluster, own, authority, settings) {
  const tlsPort = await freePort()
  const redis = await startRedis({ ...tlsSettings(tlsPort, own, authority), ...settings })
  cluster.onStop(redis.stop)
  return Object.assign(redis, { tlsPort, tlsUrl: `rediss://127.0.0.1:${tlsPort}` })
}

function watchConsole() {
  const spies = ['log', 'warn', 'error'].map((method) => vi.spyOn(console, method))
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()))
  return () => spies.flatMap((spy) => spy.mock.calls)
}

test('a self-signed certificate is taken if it is given as the CA, or if nothing is verified', async ({ cluster }) => {
  const own = certificate(cluster, 'redis', 'IP:127.0.0.1')
  const { tlsUrl: url, tlsPort } = await startTlsRedis(cluster, own)
  const outcome = (options) => outcomeOf(cluster.openLog({ url, ...options }))
  expect(await outcome({})).toMatch(/self-signed/)
  expect(await outcome({ tls: { ca: own.cert } })).toBe('works')
  expect(await outcome({ tls: { verify: false } })).toBe('works')
  expect(await outcome({ url: `rediss://localhost:${tlsPort}`, tls: { ca: own.cert } })).toMatch(/does not match/)
})

test('the command shows its certificate to a Redis that asks for one', async ({ cluster }) => {
  const authority = certificate(cluster, 'authority')
  const client = certificate(cluster, 'client', undefined, authority)
  const redis = await startTlsRedis(cluster, certificate(cluster, 'redis', 'IP:127.0.0.1', authority), authority)
  expect(await outcomeOf(cluster.openLog({ url: redis.tlsUrl, tls: { ca: authority.cert } }))).toMatch(
    /certificate required|EPIPE|ECONNRESET/,
  )
  const server = await cluster.spawn(undefined, {
    REDIS: redis.tlsUrl,
    REDIS_TLS_CA_FILE: authority.certFile,
    REDIS_TLS_CERT: client.cert,
    REDIS_TLS_KEY_FILE: client.keyFile,
  })
  ;(await cluster.join(server)).type('private')
  await cluster.untilStored('private')
})

test('TLS options that cannot work are refused by name', ({ cluster }) => {
  const [one, other] = [certificate(cluster, 'one'), certificate(cluster, 'other')]
  const url = 'rediss://127.0.0.1:1'
  expect(() => redisLog({ url: cluster.redis.url, tls: { ca: one.cert } })).toThrow(/need a rediss:/)
  expect(() => redisLog({ url, tls: { ca: one.certFile } })).toThrow(/CA must be the text/)
  expect(() => redisLog({ url, tls: { cert: one.cert } })).toThrow(/together/)
  expect(() => redisLog({ url, tls: { cert: one.cert, key: other.key } })).toThrow(/that certificate’s PEM key/)
  expect(() => redisLog({ url, tls: { verify: 'false' } })).toThrow(/true or false/)
})

test('each server of a Cluster is verified by its own name or address', async ({ cluster }) => {
  const authority = certificate(cluster, 'authority')
  const nodes = []
  for (const [index, names] of ['DNS:localhost', 'DNS:two.test', 'IP:127.0.0.1'].entries()) {
    const busPort = await freePort()
    const node = await startTlsRedis(cluster, certificate(cluster, index, names, authority), authority, {
      'cluster-enabled': 'yes',
      'cluster-port': busPort,
      'tls-cluster': 'yes',
      'cluster-node-timeout': 1500,
      ...(index === 1 && { 'cluster-announce-hostname': 'two.test' }),
    })
    nodes.push(Object.assign(node, { busPort }))
    await node.call('CLUSTER', 'ADDSLOTSRANGE', index * 5462, Math.min(index * 5462 + 5461, 16383))
    await node.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1)
    for (const other of nodes.slice(0, -1))
      await node.call('CLUSTER', 'MEET', '127.0.0.1', other.tlsPort, other.busPort)
  }
  const untilAll = (command, text) =>
    Promise.all(
      nodes.map((node) => until(async () => (await node.call('CLUSTER', command)).includes(text), { interval: 50 })),
    )
  await untilAll('INFO', 'cluster_state:ok')
  await untilAll('NODES', 'two.test')
  const { cert, key } = certificate(cluster, 'client', undefined, authority)
  const options = {
    url: `rediss://localhost:${nodes[0].tlsPort}`,
    cluster: true,
    tls: { ca: authority.cert, cert, key },
  }
  expect(await outcomeOf(cluster.openLog(options))).toBe('works')

  await nodes[1].call('CONFIG', 'SET', 'cluster-announce-hostname', 'another.test')
  await untilAll('NODES', 'another.test')
  expect(await outcomeOf(cluster.openLog(options))).toMatch(/another\.test.* is not in the cert/)
})

test('Sentinel works with mutual TLS and a database, and a dead one is told of in our log', async ({ cluster }) => {
  const printed = watchConsole()
  const authority = certificate(cluster, 'authority')
  const master = await startTlsRedis(cluster, certificate(cluster, 'redis', 'IP:127.0.0.1', authority), authority)
  const [port, file] = [await freePort(), join(cluster.folder, 'sentinel.conf')]
  const own = certificate(cluster, 'sentinel', 'DNS:localhost', authority)
  const settings = { port: 0, bind: '127.0.0.1', 'tls-replication': 'yes', ...tlsSettings(port, own, authority) }
  const lines = Object.entries(settings).map((setting) => setting.join(' '))
  writeFileSync(file, [...lines, `sentinel monitor main 127.0.0.1 ${master.tlsPort} 1`].join('\n'))
  const sentinel = new Child('redis-server', [file, '--sentinel'])
  cluster.onStop(() => sentinel.stop())
  await sentinel.untilPrinted(/\+monitor/)

  const { cert, key } = certificate(cluster, 'client', undefined, authority)
  const url = [`rediss://127.0.0.1:${await freePort()}/2`, `rediss://localhost:${port}`]
  const log = cluster.openLog({ url, sentinelName: 'main', tls: { ca: authority.cert, cert, key } })
  await log.ping()
  await log.append('room', Buffer.from('edit'))
  expect(await master.call('INFO', 'keyspace')).toMatch(/Keyspace\s+db2:/)
  await cluster.untilLogged(/A Sentinel cannot be reached.*ECONNREFUSED/)
  expect([printed(), cluster.lines.length]).toEqual([[], 1])
})

test('a needless password and a user without INFO print nothing', async ({ cluster }) => {
  const printed = watchConsole()
  await cluster.redis.call('ACL', 'SETUSER', 'default', '-info')
  await cluster.openLog({ url: cluster.redis.url.replace('//', '//:hunter2@') }).ping()
  expect(printed()).toEqual([])
  expect(cluster.lines).toMatchObject([{ level: 'warn', message: 'Redis did not use the credentials in its URL' }])
})
