import { join } from 'node:path'
import { beforeAll, expect } from 'vitest'
import { publicKey, tokenFor } from '../support/auth.js'
import { documentWithImage } from '../support/documents.js'
import { INSTALL_TIME } from '../support/package.js'
import { Child, temporaryFolder } from '../support/services/child.js'
import { fromCondaForge } from '../support/services/conda-forge.js'
import { snippet } from '../support/snippets.js'
import { test } from '../support/test.js'

let programs

beforeAll(async () => {
  const folder = temporaryFolder()
  programs = await fromCondaForge(join(folder.path, 'python'), 'pycrdt=0.12', 'pycrdt-websocket=0.16', 'httpx-ws=0.8')
  return folder.remove
}, INSTALL_TIME)

test('the Python client in docs/clients.md edits beside Yjs', async ({ cluster }) => {
  // Large enough for the server to measure the link first.
  await cluster.seed('notes', documentWithImage(1_000_000, 'Grüße 😀. Anyone?'))
  const [one, two] = await cluster.servers(2, { auth: { publicKey } })
  const client = await cluster.join(one, 'notes', { token: tokenFor('rw') })
  const env = { TOKEN: tokenFor('rw', { sub: 'python' }) }
  const python = new Child(join(programs, 'python'), ['-c', snippet('clients.md', 'Python', 'python', two)], { env })
  cluster.onStop(() => python.stop())

  await client.untilText('Grüße 😀. Anyone? Yes 🐍')
  client.text.delete(0, 'Grüße '.length)
  client.type(' Still?')
  const text = '😀. Anyone? Yes 🐍 Still? Yes 🐍'
  await client.untilText(text)

  // pycrdt sends back all that it receives. Were that to go round and round, the log would never drain.
  cluster.worker()
  await cluster.untilStored(text, 'notes')
  await cluster.untilDrained()
  expect(Object.values(await cluster.documents().authors('notes'))).toContain('python')
  expect([python.isRunning, python.output]).toEqual([true, ''])
})
