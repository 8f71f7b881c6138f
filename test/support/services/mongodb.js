import { join } from 'node:path'
import { MongoClient } from 'mongodb'
import { Child, freePort, temporaryFolder } from './child.js'
import { fromCondaForge } from './conda-forge.js'

/** Debian has no MongoDB. `programs` is the folder that also holds those of `packages`. */
export async function startMongod(...packages) {
  const folder = temporaryFolder()
  const programs = await fromCondaForge(join(folder.path, 'programs'), 'mongodb=8.0', ...packages)
  const { url, child } = await startMember(programs, folder.path, '--setParameter', 'enableTestCommands=1')
  return { programs, url, stop: () => child.stop().then(folder.remove) }
}

async function startMember(programs, folder, ...flags) {
  const port = await freePort()
  const listening = ['--bind_ip', '127.0.0.1', '--port', port, '--nounixsocket']
  const child = new Child(join(programs, 'mongod'), ['--dbpath', folder, ...listening, ...flags])
  await child.untilPrinted(/Waiting for connections/)
  return { host: `127.0.0.1:${port}`, url: `mongodb://127.0.0.1:${port}`, child }
}

/** Three members, which elect a new primary within a few seconds. */
export async function startReplicaSet(programs) {
  const folders = [1, 2, 3].map(() => temporaryFolder())
  const members = await Promise.all(folders.map(({ path }) => startMember(programs, path, '--replSet', 'set')))
  const command = async (url, request) => {
    const client = new MongoClient(url)
    return client
      .db('admin')
      .command(request)
      .finally(() => client.close())
  }
  await command(`${members[0].url}/?directConnection=true`, {
    replSetInitiate: {
      _id: 'set',
      members: members.map(({ host }, _id) => ({ _id, host })),
      settings: { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 500 },
    },
  })
  const url = `mongodb://${members.map(({ host }) => host).join()}/?replicaSet=set`
  const primary = async () => {
    const { me } = await command(url, { hello: 1 })
    return members.find(({ host }) => host === me).child
  }
  await primary()
  return {
    url,
    killPrimary: async () => (await primary()).stop(),
    async stop() {
      await Promise.all(members.map(({ child }) => child.stop()))
      for (const folder of folders) folder.remove()
    },
  }
}
