import { join } from 'node:path'
import { Child, freePort, temporaryFolder } from './child.js'
import { fromCondaForge } from './conda-forge.js'

/** Debian has no MongoDB. `programs` is the folder that also holds those of `packages`. */
export async function startMongod(...packages) {
  const folder = temporaryFolder()
  const programs = await fromCondaForge(join(folder.path, 'programs'), 'mongodb=8.0', ...packages)
  const port = await freePort()
  const listening = ['--bind_ip', '127.0.0.1', '--port', port, '--nounixsocket']
  const flags = ['--dbpath', folder.path, ...listening, '--setParameter', 'enableTestCommands=1']
  const mongod = new Child(join(programs, 'mongod'), flags)
  await mongod.untilPrinted(/Waiting for connections/)
  return { programs, url: `mongodb://127.0.0.1:${port}`, stop: () => mongod.stop().then(folder.remove) }
}
