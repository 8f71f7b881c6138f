import { expect } from 'vitest'
import { publicKey, tokenFor } from '../support/auth.js'
import { test } from '../support/test.js'
import { dial } from '../support/wire.js'

async function statusWith(server, headers) {
  return (await dial(`${server.url}/room?token=${tokenFor('rw')}`, { headers })).status ?? 101
}

test('with no key, only pages on localhost may connect', async ({ cluster }) => {
  const server = await cluster.server()
  for (const origin of ['http://localhost:5173', 'http://127.0.0.1:8080', 'http://[::1]:1', 'http://app.localhost']) {
    expect(await statusWith(server, { origin }), origin).toBe(101)
  }
  for (const origin of [
    'https://other.example',
    'http://localhost.other.example',
    'http://127.0.0.1.other.example',
    'null',
  ]) {
    expect(await statusWith(server, { origin }), origin).toBe(403)
  }
  expect(await statusWith(server, { host: 'rebound.example', origin: 'http://rebound.example' })).toBe(403)
})

test('with a key, or with auth disabled, any page may connect unless origins are listed', async ({ cluster }) => {
  for (const auth of [{ publicKey }, { disabled: true }]) {
    expect(
      await statusWith(await cluster.server({ auth }), { host: 'relay.example', origin: 'https://other.example' }),
    ).toBe(101)
    const listed = await cluster.server({ auth, allowedOrigins: ['https://app.example'] })
    expect(await statusWith(listed, { origin: 'https://app.example' })).toBe(101)
    expect(await statusWith(listed, { origin: 'https://other.example' })).toBe(403)
    expect(await statusWith(listed, {})).toBe(101)
  }
})
