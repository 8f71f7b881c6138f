import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import jwt from 'jsonwebtoken'

export const keys = generateKeyPairSync('ec', { namedCurve: 'P-384' })
export const publicKey = JSON.stringify(keys.publicKey.export({ format: 'jwk' }))

export const sign = (claims) => jwt.sign(claims, keys.privateKey, { algorithm: 'ES384' })

/** A token that gives this access to every room. */
export const tokenFor = (access, claims) => sign({ sub: access, yrooms: { '*': access }, ...claims })

/** An HTTP server in the role of the user's app. It records its requests, with their bodies. */
export async function startApp(cluster, respond) {
  const app = { requests: [], respond }
  const server = createServer(async (request, response) => {
    request.body = Buffer.concat(await request.toArray())
    app.requests.push(request)
    await app.respond(request, response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  cluster.onStop(() => server.close().closeAllConnections())
  return Object.assign(app, { url: `http://127.0.0.1:${server.address().port}` })
}

/** A permission callback that answers from `access`, by user, and the server options that use it. */
export async function startCallback(cluster, access = {}) {
  const asked = []
  const app = await startApp(cluster, (request, response) => {
    const [room, user] = request.url.split('/').slice(2).map(decodeURIComponent)
    asked.push({ room, user })
    response.end(JSON.stringify({ yaccess: access[user] ?? 'no-access' }))
  })
  return Object.assign(app, { access, asked, auth: { publicKey, permissionCallback: `${app.url}/permissions` } })
}
