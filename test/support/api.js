import { join } from 'node:path'
import { sqliteLog } from '../../index.ts'
import { watched } from './stores.js'
import { testWith } from './test.js'

export const docPath = (room, rest = '') => `/docs/${encodeURIComponent(room)}${rest}`

/** Calls a server's HTTP API. Bytes are sent as an update, strings as they are, and anything else as JSON. */
export function apiOf(server, token) {
  async function call(method, path, body, headers) {
    const isBytes = body instanceof Uint8Array
    const response = await fetch(`${server.http}/api/v1${path}`, {
      method,
      body: isBytes || typeof body === 'string' ? body : JSON.stringify(body),
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body !== undefined && { 'content-type': isBytes ? 'application/octet-stream' : 'application/json' }),
        ...headers,
      },
    })
    const bytes = new Uint8Array(await response.arrayBuffer())
    const isJson = bytes.length > 0 && /json/.test(response.headers.get('content-type'))
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(Buffer.from(bytes)) : bytes }
  }

  return {
    call,
    get: (path, headers) => call('GET', path, undefined, headers),
    json: async (path) => (await call('GET', path, undefined, { accept: 'application/json' })).body,
    put: (...args) => call('PUT', ...args),
    patch: (...args) => call('PATCH', ...args),
    post: (...args) => call('POST', ...args),
    delete: (path) => call('DELETE', path),
  }
}

export const problemOf = ({ status, body }) => `${status} ${body.code}`

/** Reads a room's server-sent events into `events`, until it is stopped or the server ends the stream. */
export async function follow(cluster, server, room, { query = '', ...headers } = {}) {
  const stopping = new AbortController()
  const url = `${server.http}/api/v1${docPath(room, '/events')}${query}`
  const response = await fetch(url, { headers, signal: stopping.signal })
  const stream = { status: response.status, events: [], updates: [], stop: () => stopping.abort() }
  cluster.onStop(stream.stop)

  async function read() {
    let rest = ''
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
      const blocks = (rest + text).split('\n\n')
      rest = blocks.pop()
      for (const block of blocks.filter((block) => block !== ':')) {
        const event = Object.fromEntries(block.split('\n').map((line) => /^(\w+): (.*)$/.exec(line).slice(1)))
        stream.events.push(event)
        if (!event.event) stream.updates.push(Buffer.from(event.data, 'base64'))
      }
    }
  }
  stream.ended = read().catch((error) => (stream.error = error))
  return stream
}

/** Like `test`, but everything that the cluster starts is on the embedded log and store. */
export const embeddedTest = testWith({ store: 'SQLite' }).extend({
  embedded: [
    async ({ cluster }, use) => {
      const log = sqliteLog({ file: join(cluster.folder, 'log.sqlite') })
      cluster.onStop(() => log.close())
      cluster.openLog = () => watched(log)
      const store = cluster.backend.open()
      cluster.onStop(() => store.close())
      cluster.openStore = () => watched(store)
      await use()
    },
    { auto: true },
  ],
})

export const SETUPS = [
  ['Redis and Postgres', testWith({})],
  ['embedded', embeddedTest],
]
