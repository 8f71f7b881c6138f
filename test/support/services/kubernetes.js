import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { run } from '../package.js'
import { until } from '../until.js'
import { Child, freePort, temporaryFolder } from './child.js'
import { fromCondaForge } from './conda-forge.js'

const PACKAGES = ['kubernetes-helm=4', 'kubernetes-server=1.34', 'kubernetes-client=1.34', 'etcd']

/** A control plane on loopback. It has no node, so pods are admitted but never start. */
export async function startKubernetes() {
  const folder = temporaryFolder()
  const at = (name) => join(folder.path, name)
  const programs = await fromCondaForge(at('programs'), ...PACKAGES)
  const [etcdUrl, peerUrl] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`]
  const [port, token] = [await freePort(), randomUUID()]
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  writeFileSync(at('accounts.key'), privateKey.export({ type: 'sec1', format: 'pem' }))
  writeFileSync(at('tokens.csv'), `${token},admin,1,system:masters\n`)
  writeFileSync(
    at('config'),
    JSON.stringify({
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'test', cluster: { server: `https://127.0.0.1:${port}`, 'insecure-skip-tls-verify': true } }],
      users: [{ name: 'test', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
      'current-context': 'test',
    }),
    { mode: 0o600 },
  )

  const children = []
  function start(program, flags) {
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`)
    children.unshift(new Child(join(programs, program), args))
  }
  const client =
    (program) =>
    (...args) =>
      run('.', join(programs, program), `--kubeconfig=${at('config')}`, ...args)
  const [kubectl, helm] = [client('kubectl'), client('helm')]

  start('etcd', {
    'data-dir': at('etcd'),
    'listen-client-urls': etcdUrl,
    'advertise-client-urls': etcdUrl,
    'listen-peer-urls': peerUrl,
  })
  start('kube-apiserver', {
    'etcd-servers': etcdUrl,
    'bind-address': '127.0.0.1',
    'advertise-address': '127.0.0.1',
    'endpoint-reconciler-type': 'none',
    'secure-port': port,
    'cert-dir': at('certificates'),
    'token-auth-file': at('tokens.csv'),
    'service-account-issuer': 'https://127.0.0.1',
    'service-account-key-file': at('accounts.key'),
    'service-account-signing-key-file': at('accounts.key'),
  })
  const isReady = () => kubectl('get', '--raw', '/readyz').then(Boolean, () => false)
  await until(isReady, { timeout: 180_000, interval: 1000 })
  start('kube-controller-manager', {
    kubeconfig: at('config'),
    'secure-port': 0,
    'leader-elect': false,
    controllers: 'deployment,replicaset,job,serviceaccount',
  })

  async function stop() {
    for (const child of children) await child.stop()
    folder.remove()
  }
  return { programs, kubectl, helm, stop }
}
