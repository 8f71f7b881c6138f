import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { generateSecretsIn } from '../compose.js'
import { until } from '../until.js'
import { ROOT } from '../yrelay.js'
import { Child, freePort, temporaryFolder } from './child.js'
import { fromCondaForge } from './conda-forge.js'

/** The S3 server of docker-compose.yml, with that file's command and secrets, but on loopback. */
export async function startSeaweedFs() {
  const folder = temporaryFolder()
  const programs = await fromCondaForge(join(folder.path, 'programs'), 'seaweedfs=4', 'docker-compose')
  const secrets = join(folder.path, 'secrets')
  const secretAccessKey = generateSecretsIn(secrets)['s3-secret-key'].trim()
  const compose = execFileSync(join(programs, 'docker-compose'), ['config', '--format', 'json'], { cwd: ROOT })
  const command = JSON.parse(compose).services.s3.command.map((word) =>
    word.replace('/secrets', secrets).replace('0.0.0.0', '127.0.0.1'),
  )

  const port = await freePort()
  const ports = [`-s3.port=${port}`, '-s3.port.iceberg=0']
  for (const part of ['master', 'volume', 'filer']) ports.push(`-${part}.port=${await freePort()}`)
  const weed = new Child(join(programs, 'weed'), [...command, ...ports, `-dir=${folder.path}`, '-volume.max=0'])
  const endpoint = `http://127.0.0.1:${port}`
  await until(() => fetch(endpoint).catch(() => false), { interval: 200 })

  return {
    options: { endpoint, credentials: { accessKeyId: 'yrelay', secretAccessKey } },
    stop: () => weed.stop().then(folder.remove),
  }
}
