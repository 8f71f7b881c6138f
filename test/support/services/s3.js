import { execFile } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { until } from '../until.js'
import { Child, freePort, temporaryFolder } from './child.js'

export const S3_CREDENTIALS = { accessKeyId: 'test', secretAccessKey: 'testsecret' }

/** A real S3 server: one node of Ceph, in memory. */
export async function startS3() {
  const folder = temporaryFolder()
  const [port, monitorPort] = [await freePort(), await freePort()]
  const cluster = { home: folder.path, id: randomUUID(), port, monitor: `v2:127.0.0.1:${monitorPort}` }
  for (const name of ['mon', 'osd', 'run']) mkdirSync(join(folder.path, name))
  const env = { ...process.env, CEPH_CONF: join(folder.path, 'ceph.conf') }
  writeFileSync(env.CEPH_CONF, configuration(cluster))

  const daemons = []
  const run = (program, ...args) => promisify(execFile)(program, args, { env, timeout: 90_000 })
  const start = (program, ...args) => daemons.push(new Child(program, [...args, '-f'], { env }))

  const monitorMap = join(folder.path, 'monmap')
  await run('monmaptool', '--create', '--fsid', cluster.id, '--addv', 'a', `[${cluster.monitor}]`, monitorMap)
  await run('ceph-mon', '-i', 'a', '--mkfs', '--monmap', monitorMap)
  start('ceph-mon', '-i', 'a')
  const disk = randomUUID()
  await run('ceph', 'osd', 'new', disk)
  await run('ceph-osd', '-i', '0', '--mkfs', '--osd-uuid', disk)
  start('ceph-osd', '-i', '0')
  const keys = ['--access-key', S3_CREDENTIALS.accessKeyId, '--secret', S3_CREDENTIALS.secretAccessKey]
  await run('radosgw-admin', 'user', 'create', '--uid', 'test', '--display-name', 'test', '--max-buckets', '0', ...keys)
  start('radosgw', '-n', 'client.rgw')

  const url = `http://127.0.0.1:${port}`
  const answers = () =>
    fetch(url).then(
      ({ ok }) => ok,
      () => false,
    )
  await until(answers, { timeout: 60_000, interval: 100 })
  return {
    url,
    daemons,
    async stop() {
      await Promise.all(daemons.map((daemon) => daemon.stop()))
      folder.remove()
    },
  }
}

function configuration({ home, id, port, monitor }) {
  return `[global]
fsid = ${id}
mon host = ${monitor}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc
run dir = ${home}/run
crash dir = ${home}/run
admin socket =
log file = ${home}/$name.log
mon cluster log file = ${home}/cluster.log
mon data = ${home}/mon
mon data avail crit = 0
osd data = ${home}/osd
rgw data = ${home}/run
osd objectstore = memstore
memstore device bytes = 2147483648
osd pool default size = 1
osd pool default min size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
paxos propose interval = 0.05
rgw frontends = beast endpoint=127.0.0.1:${port} tcp_nodelay=1
rgw thread pool size = 16
[mon]
public addr = ${monitor}
`
}
