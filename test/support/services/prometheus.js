import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { example } from '../example.js'
import { ROOT } from '../yrelay.js'
import { Child, freePort } from './child.js'

/** Runs deploy/monitoring/prometheus.yml against these processes, at a quicker pace. */
export async function startPrometheus(cluster, { servers, workers }) {
  const targets = (children) => JSON.stringify(children.map(({ monitoring }) => new URL(monitoring).host))
  const file = join(cluster.folder, 'prometheus.yml')
  const configuration = example(
    'monitoring/prometheus.yml',
    [/15s/g, '1s'],
    [/alerts.yml/, `${ROOT}deploy/monitoring/alerts.yml`],
    [/\['server-1.*\]/, targets(servers)],
    [/\['worker.*\]/, targets(workers)],
  )
  writeFileSync(file, configuration)
  const address = `127.0.0.1:${await freePort()}`
  const data = join(cluster.folder, 'prometheus')
  const flags = [`--config.file=${file}`, `--storage.tsdb.path=${data}`, `--web.listen-address=${address}`]
  const child = new Child('prometheus', flags)
  cluster.onStop(() => child.stop())
  await child.untilPrinted(/Server is ready to receive web requests/)

  async function call(route, parameters) {
    const response = await fetch(`http://${address}/api/v1/${route}?${new URLSearchParams(parameters)}`)
    const { data, error } = await response.json()
    if (error) throw new Error(`${JSON.stringify(parameters)}: ${error}`)
    return data
  }

  return {
    query: async (query) => (await call('query', { query })).result,
    rules: async () => (await call('rules')).groups.flatMap(({ rules }) => rules),
  }
}
