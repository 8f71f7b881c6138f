import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { beforeAll, expect } from 'vitest'
import { typing, updatesOf, updateWith } from '../support/documents.js'
import { allTexts } from '../support/moving.js'
import { install, INSTALL_TIME, run } from '../support/package.js'
import { Child, freePort, temporaryFolder } from '../support/services/child.js'
import { fromCondaForge } from '../support/services/conda-forge.js'
import { test } from '../support/test.js'

/** Past the 15 MB at which the provider splits an update. */
const LONG = randomBytes(8_000_000).toString('hex')

let programs
let uri

async function writeDocuments(app) {
  const { MongodbPersistence } = createRequire(join(app, 'package.json'))('y-mongodb-provider')
  const provider = new MongodbPersistence(uri)
  for (const name of ['team/a%20b', 'flushed']) {
    for (const update of updatesOf(typing('One, '), typing('two 🙂'))) await provider.storeUpdate(name, update)
  }
  await provider.flushDocument('flushed')
  await provider.setMeta('flushed', 'owner', { id: 1 })
  await provider.storeUpdate('split', updateWith(LONG))
  await provider.destroy()
}

beforeAll(async () => {
  const folder = temporaryFolder()
  programs = await fromCondaForge(join(folder.path, 'programs'), 'mongodb=8.0', 'mongo-tools=100')
  const port = await freePort()
  const listening = ['--bind_ip', '127.0.0.1', '--port', port, '--nounixsocket']
  const mongod = new Child(join(programs, 'mongod'), ['--dbpath', folder.path, ...listening])
  await mongod.untilPrinted(/Waiting for connections/)
  uri = `mongodb://127.0.0.1:${port}/app`
  await writeDocuments(await install(join(folder.path, 'app'), 'y-mongodb-provider@0.2', 'yjs@13'))
  return () => mongod.stop().then(folder.remove)
}, INSTALL_TIME)

test.for(['--jsonFormat=relaxed', '--jsonFormat=canonical', '--jsonArray', '--pretty'])(
  'what y-mongodb-provider stored is imported from mongoexport %s',
  async (form, { cluster }) => {
    const source = ['--uri', uri, '--collection', 'yjs-writings']
    await run(cluster.folder, join(programs, 'mongoexport'), ...source, form, '--out', 'export.json')
    expect(readFileSync(join(cluster.folder, 'export.json')).includes('"part"')).toBe(true)

    expect(await cluster.run(['import', 'mongodb', 'export.json'])).toMatchObject({
      code: 0,
      stdout: 'Import: 3 new\n',
    })
    const { split, ...others } = await allTexts(cluster.documents())
    expect(others).toEqual({ 'team/a b': 'One, two 🙂', flushed: 'One, two 🙂' })
    expect(split === LONG, 'the split update is whole').toBe(true)
  },
)
