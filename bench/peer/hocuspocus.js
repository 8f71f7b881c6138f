// The peer, as its manual advises for several nodes: the Redis and Database extensions, at their defaults.
import { createPublicKey } from 'node:crypto'
import { Database } from '@hocuspocus/extension-database'
import { Redis } from '@hocuspocus/extension-redis'
import { Server } from '@hocuspocus/server'
import jwt from 'jsonwebtoken'
import pg from 'pg'
import { request, urlBelow } from '../../dist/shared/request.js'

const { REDIS, POSTGRES, AUTH_PUBLIC_KEY, AUTH_PERM_CALLBACK } = process.env
const key = createPublicKey({ key: JSON.parse(AUTH_PUBLIC_KEY), format: 'jwk' })
const pool = new pg.Pool({ connectionString: POSTGRES, min: 1 })
await pool.query('SELECT 1')

const server = new Server({
  address: '127.0.0.1',
  port: 0,
  quiet: true,
  extensions: [
    new Redis({ host: '127.0.0.1', port: Number(new URL(REDIS).port) }),
    new Database({
      async fetch({ documentName }) {
        return (await pool.query('SELECT data FROM documents WHERE name = $1', [documentName])).rows[0]?.data ?? null
      },
      async store({ documentName, state }) {
        await pool.query('INSERT INTO documents VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET data = $2', [
          documentName,
          state,
        ])
      },
    }),
  ],
  async onAuthenticate({ token, documentName, connectionConfig }) {
    const { yuserid } = jwt.verify(token, key, { algorithms: ['ES384'] })
    const { text } = await request(urlBelow(AUTH_PERM_CALLBACK, documentName, yuserid), { timeout: 60_000 })
    connectionConfig.readOnly = JSON.parse(text).yaccess !== 'rw'
  },
})
await server.listen()
console.log(`Listening on ws://127.0.0.1:${server.address.port}`)
