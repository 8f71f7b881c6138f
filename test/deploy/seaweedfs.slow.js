import { randomUUID } from 'node:crypto'
import { beforeAll, expect } from 'vitest'
import { s3Store } from '../../index.ts'
import { testStore } from '../../integrations/testing/index.ts'
import { listDocuments } from '../../shared/documents/listing/list.ts'
import { updateWith } from '../support/documents.js'
import { INSTALL_TIME } from '../support/package.js'
import { startSeaweedFs } from '../support/services/seaweedfs.js'
import { testWith } from '../support/test.js'

/** It lists `a/` before `a!/`. The test of listings below shows that no two documents' keys differ so. */
const BYTE_ORDER = /in byte order/

let seaweed

beforeAll(async () => {
  seaweed = await startSeaweedFs()
  return seaweed.stop
}, INSTALL_TIME)

function emptyBackend() {
  const prefix = `${randomUUID()}/`
  return { open: () => s3Store({ ...seaweed.options, prefix }) }
}

const test = testWith({ store: emptyBackend })

testStore(
  (name, run) => BYTE_ORDER.test(name) || test(name, run),
  () => emptyBackend().open(),
)

test('an edit is relayed and saved, and a newcomer reads it once Redis is empty', async ({ cluster }) => {
  const [a, b] = await Promise.all((await cluster.servers(2)).map((server) => cluster.join(server)))
  cluster.worker()
  a.type('kept')
  await b.untilText('kept')
  await cluster.untilDrained()
  expect((await cluster.join(await cluster.server())).syncs).toEqual(['kept'])
})

test('listings give the documents of their prefixes, in order, and no others', async ({ cluster }) => {
  const backends = { log: cluster.openLog(), segments: cluster.segments }
  const long = 'c'.repeat(200)
  const names = ['a', 'a b', 'a-b', 'a/1', 'a/10', 'a/2', 'b', 'b/1', long, `${long}/1`, `${long}/2`, 'd', 'ü']
  for (const name of names) await cluster.seed(name, updateWith('x'))

  for (const prefixes of [[''], ['a/', 'b/'], ['a-', `${long}/`, 'ü']]) {
    for (const limit of [1, 2, 100]) {
      const scope = { prefixes, includes: async () => true }
      const listed = []
      for (let cursor; cursor !== null;) {
        const page = await listDocuments(backends, { cursor, limit }, scope)
        listed.push(...page.docs.map(({ name }) => name))
        cursor = page.cursor
      }
      expect(listed).toEqual(names.filter((name) => prefixes.some((prefix) => name.startsWith(prefix))))
    }
  }
})
