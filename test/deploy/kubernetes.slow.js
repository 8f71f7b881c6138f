import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect } from 'vitest'
import { manifests } from '../../scripts/manifests.js'
import { INSTALL_TIME } from '../support/package.js'
import { startKubernetes } from '../support/services/kubernetes.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const CHART = ['deploy/helm', '--set', 'image.repository=registry.example.com/yrelay']
const SLOW = { timeout: 300_000 }
const EVERYTHING = {
  settings: { MAX_DOCUMENT_BYTES: 100_000_000, AUDIT_LOG: true, WEBHOOK_URL: 'https://app.example/a: #"{{ b }}' },
  server: { existingSecrets: ['servers-only'] },
  worker: { backlog: { prometheusUrl: 'http://prometheus:9090' } },
  ingress: { host: '*.example.com', tlsSecret: 'tls' },
  networkPolicy: { enabled: true, egress: [{ ports: [{ port: 6379 }] }] },
  monitoring: { enabled: true, labels: { release: 'prometheus' } },
  backup: { enabled: true },
}

let kubernetes

beforeAll(async () => {
  kubernetes = await startKubernetes()
  return kubernetes.stop
}, 2 * INSTALL_TIME)

/** Only pods that meet the strictest Pod Security Standard get into it. */
async function restrictedNamespace(name) {
  await kubernetes.kubectl('create', 'namespace', name)
  await kubernetes.kubectl('label', 'namespace', name, 'pod-security.kubernetes.io/enforce=restricted')
  const kubectl = (...args) => kubernetes.kubectl('--namespace', name, ...args)
  const get = async (...what) => JSON.parse(await kubectl('get', ...what, '--output=json'))
  const podsOf = async (role) => (await get('pods', `--selector=app.kubernetes.io/name=yrelay-${role}`)).items
  return {
    kubectl,
    helm: (...args) => kubernetes.helm('--namespace', name, ...args),
    get,
    names: async (kinds) => (await get(kinds)).items.map(({ kind, metadata }) => `${kind} ${metadata.name}`),
    untilPods: (role, count) =>
      until(async () => (await podsOf(role)).length >= count && podsOf(role), { timeout: 90_000, interval: 500 }),
  }
}

/** Without the operators' own schemas, so any field passes. */
const standIn = (group, version, kind) => ({
  apiVersion: 'apiextensions.k8s.io/v1',
  kind: 'CustomResourceDefinition',
  metadata: { name: `${kind.toLowerCase()}s.${group}` },
  spec: {
    group,
    scope: 'Namespaced',
    names: { kind, plural: `${kind.toLowerCase()}s` },
    versions: [
      {
        name: version,
        served: true,
        storage: true,
        schema: { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } },
      },
    ],
  },
})

test(
  'the chart is installed, upgraded to all that it has, and removed but for its backups',
  SLOW,
  async ({ folder }) => {
    const { kubectl, helm, get, names, untilPods } = await restrictedNamespace('chart')
    const notes = await helm('install', 'yrelay', ...CHART, '--set', 'worker.backlog.prometheusUrl=http://prometheus')
    expect(notes).toContain('KEDA is not installed')
    expect(await names('hpa')).toEqual(['server', 'worker'].map((role) => `HorizontalPodAutoscaler yrelay-${role}`))
    await untilPods('worker', 1)
    await untilPods('server', 1)

    const [definitions, values] = [join(folder, 'definitions.json'), join(folder, 'values.json')]
    const items = [
      standIn('keda.sh', 'v1alpha1', 'ScaledObject'),
      standIn('monitoring.coreos.com', 'v1', 'ServiceMonitor'),
      standIn('monitoring.coreos.com', 'v1', 'PrometheusRule'),
    ]
    writeFileSync(definitions, JSON.stringify({ apiVersion: 'v1', kind: 'List', items }))
    await kubectl('apply', '--filename', definitions)
    await kubectl('wait', '--for=condition=Established', '--filename', definitions)
    writeFileSync(values, JSON.stringify(EVERYTHING))
    await helm('upgrade', 'yrelay', ...CHART, '--values', values)

    expect(await names('hpa,scaledobjects,ingress,networkpolicies,servicemonitors')).toEqual([
      'HorizontalPodAutoscaler yrelay-server',
      'ScaledObject yrelay-worker',
      'Ingress yrelay',
      ...['backup', 'server', 'worker'].map((role) => `NetworkPolicy yrelay-${role}`),
      ...['server', 'worker'].map((role) => `ServiceMonitor yrelay-${role}`),
    ])
    expect((await get('configmap', 'yrelay')).data).toEqual({
      LOG_LEVEL: 'info',
      MAX_DOCUMENT_BYTES: '100000000',
      AUDIT_LOG: 'true',
      WEBHOOK_URL: EVERYTHING.settings.WEBHOOK_URL,
    })
    expect((await get('prometheusrule', 'yrelay')).spec.groups[0].rules).toContainEqual(
      expect.objectContaining({ annotations: { summary: '{{ $labels.instance }} does not answer' } }),
    )
    // Nothing of a worker's has changed but the settings.
    expect(JSON.stringify(await untilPods('worker', 2))).not.toContain('servers-only')
    expect(JSON.stringify(await untilPods('server', 2))).toContain('servers-only')

    await kubectl('create', 'job', 'now', '--from=cronjob/yrelay-backup')
    const [{ spec }] = await untilPods('backup', 1)
    const script = readFileSync('deploy/helm/backup.sh', 'utf8')
    expect(spec.containers[0].command).toEqual(['sh', '-c', script, 'backup.sh', '/backups', '7'])

    await helm('uninstall', 'yrelay')
    expect(await names('deployments,cronjobs,pvc')).toEqual(['PersistentVolumeClaim yrelay-backup'])
  },
)

test('two releases share a namespace, whatever their names', SLOW, async () => {
  const { helm, get } = await restrictedNamespace('two')
  const fixed = ['--set', 'server.autoscaling.enabled=false,server.replicas=3,backup.enabled=true']
  for (const name of ['a', 'b'.repeat(53)]) await helm('install', name, ...CHART, ...fixed)
  expect((await get('deployment', 'a-yrelay-server')).spec.replicas).toBe(3)
})

test.for([
  ['server.replica=3', /replica/],
  ['backup.keep=0', /backup\/keep/],
  ['settings.AUTH_SECRET=x', /AUTH_SECRET/],
  ['settings.PORT=80', /PORT/],
  ['settings.MIRROR_TOKEN=x', /MIRROR_TOKEN/],
  ['image.repository=', /image\/repository/],
  ['image.repository=registry:5000/yrelay:1.0', /image\/repository/],
  ['image.tag=sha256:abcd', /image\/tag/],
  ['backup.keep=null', /keep/],
  ['backup.deadlineSeconds=null', /deadlineSeconds/],
  ['server.autoscaling=null', /autoscaling/],
])('the schema refuses %s', async ([value, message]) => {
  await expect(kubernetes.helm('template', ...CHART, '--set', value)).rejects.toThrow(
    new RegExp(`schema[^]*${message.source}`),
  )
})

test.for(['server', 'worker'])("a %s's minReplicas may not be above its maxReplicas", async (role) => {
  const render = (values) =>
    kubernetes.helm('template', ...CHART, '--set-json', `${role}.autoscaling=${JSON.stringify(values)}`)
  const values = { enabled: true, minReplicas: 11, maxReplicas: 10, cpuPercent: 80 }
  await expect(render(values)).rejects.toThrow(`${role}.autoscaling.minReplicas (11) is above its maxReplicas (10)`)
  expect(await render({ ...values, maxReplicas: 11 })).toContain('minReplicas: 11')
  expect(await render({ ...values, enabled: false })).not.toContain('minReplicas: 11')
})

test('a list or a map may be null, and the ports are flags, which no setting overrides', async () => {
  const values = 'existingSecrets=null,server.podAnnotations=null,image.repository=registry:5000/yrelay'
  const text = await kubernetes.helm('template', ...CHART, '--set', values)
  expect(text).not.toContain('secretRef')
  expect(text.match(/args: .*/g)).toEqual([
    'args: [server, --metrics-port=9464, --port=3002]',
    'args: [worker, --metrics-port=9464]',
  ])
})

test('the kustomize files are what the chart makes, and their pods are admitted', SLOW, async () => {
  for (const [path, text] of Object.entries(manifests(join(kubernetes.programs, 'helm')))) {
    expect(readFileSync(path, 'utf8'), `${path} is stale: npm run manifests`).toBe(text)
  }
  const { kubectl, untilPods } = await restrictedNamespace('kustomize')
  await kubectl('apply', '--kustomize', 'deploy/kubernetes')
  for (const role of ['server', 'worker']) {
    expect((await untilPods(role, 1))[0].spec.containers[0].image).toBe('registry.example.com/yrelay:0.1.0')
  }
})
