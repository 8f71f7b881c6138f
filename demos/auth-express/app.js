// An app that keeps its own users and decides who may do what. yrelay only checks its tokens and asks its callback.
import { createPrivateKey } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import express from 'express'
import jwt from 'jsonwebtoken'

const EDITOR = fileURLToPath(new URL('../../dist/pages', import.meta.url))

/** In place of a database. */
export const ACCESS_BY_USER = new Map([
  ['writer', 'rw'],
  ['reader', 'read-only'],
])

function signerFor(privateKey) {
  const key = createPrivateKey({ key: JSON.parse(privateKey), format: 'jwk' })
  return (claims) => jwt.sign(claims, key, { algorithm: 'ES384', expiresIn: '1h' })
}

export function createApp({ privateKey, relayUrl, sign = signerFor(privateKey), callbackPath = '/permissions' }) {
  const app = express()

  // 1. The page asks for a token. A real app takes the user from its session, never from the URL.
  app.get('/connection.json', async (request, response) => {
    const user = String(request.query.user ?? 'reader')
    // A token with `yrooms` decides by itself. Only it can give admin access, which restoring a version needs.
    const isAdmin = user === 'owner'
    const yrooms = isAdmin ? { welcome: 'admin' } : undefined
    const token = await sign({ yuserid: user, yrooms })
    response.json({ server: relayUrl, token, user, isAdmin, isReadOnly: !isAdmin && ACCESS_BY_USER.get(user) !== 'rw' })
  })

  // 2. yrelay asks what that user may do in a room. It sends no credentials, so keep this route off the internet.
  app.get(`${callbackPath}/:room/:user`, (request, response) => {
    response.json({ yaccess: ACCESS_BY_USER.get(request.params.user) ?? 'no-access' })
  })

  return app.use(express.static(EDITOR, { index: 'editor.html' }))
}
