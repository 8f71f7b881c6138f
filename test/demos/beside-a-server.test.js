import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { NPM_ENVIRONMENT } from '../support/package.js'
import { Child, freePort } from '../support/services/child.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

const KEY_PAIR = async (cluster, app) => `${(await cluster.run(['keygen'])).stdout}
AUTH_PERM_CALLBACK=${app}/auth/perm/
YDOC_UPDATE_CALLBACK=${app}/ydoc`
const SECRET = () => 'YRELAY_AUTH_SECRET=0123456789abcdef0123456789abcdef\nYRELAY_AUTH_AUDIENCE=docs'

test.for([
  ["y-redis's key pair and callbacks", KEY_PAIR, true],
  ['a secret and no callback', SECRET, false],
])('npm start in the Express demo uses the running server, with %s', async ([, lines, hearsOfSaves], { cluster }) => {
  const [PORT, APP_PORT] = [await freePort(), await freePort()]
  const app = `http://localhost:${APP_PORT}`
  const dotenv = join(cluster.folder, '.env')
  writeFileSync(dotenv, `PORT=${PORT}\n${await lines(cluster, app)}`)
  const options = { cwd: `${ROOT}demos/auth-express`, env: { ...NPM_ENVIRONMENT, APP_PORT } }
  const demo = new Child('npm', ['start', '--', '--dotenv', dotenv], options)
  cluster.onStop(() => demo.stop('SIGTERM'))
  await Promise.all([cluster.spawn('server', { PORT }), cluster.spawn('worker'), demo.untilPrinted(/Write: /)])

  expect(await (await fetch(app)).text()).toContain('editor.js')
  const [writer, reader, stranger] = await Promise.all(
    ['writer', 'reader', 'stranger'].map(async (user) => (await fetch(`${app}/connection.json?user=${user}`)).json()),
  )
  const client = await cluster.join({ url: writer.server }, 'welcome', { token: writer.token })
  client.type('Hello')
  await cluster.untilStored('Hello', 'welcome')
  const statusOf = async ({ token }, method) => {
    const headers = { authorization: `Bearer ${token}` }
    return (await fetch(`http://127.0.0.1:${PORT}/api/v1/docs/welcome`, { method, headers })).status
  }
  expect([await statusOf(reader), await statusOf(reader, 'PATCH'), await statusOf(stranger)]).toEqual([200, 403, 403])
  if (hearsOfSaves) await demo.untilPrinted(/Saved "welcome"/)
})
