import { randomBytes } from 'node:crypto'
import { describe, test } from 'vitest'
import { explain } from '../../shared/errors.ts'
import { behindLink } from '../support/linked-store.js'

describe.concurrent.each(['Postgres', 'S3'])('%s', (name) => {
  test.for(['up', 'down'])('a slow transfer %s is not cut', async (direction, { expect, onTestFinished }) => {
    const { link, store, warnings } = await behindLink(name, onTestFinished)
    const value = randomBytes(1_000_000)
    await store.put('first', direction === 'down' ? value : Uint8Array.of(1))
    const { connections } = link
    // Postgres sends hex.
    link.speed[direction] = name === 'Postgres' && direction === 'down' ? 250_000 : 125_000
    if (direction === 'up') expect(await store.put('second', value)).toBe(true)
    else expect(value.equals(await store.get('first'))).toBe(true)
    expect(warnings).toEqual([])
    if (direction === 'down') expect(link.connections).toBe(connections)
  })
})

describe.concurrent('Postgres alone', () => {
  test('a query fails if new connections are silent too', { timeout: 25_000 }, async ({ expect, onTestFinished }) => {
    const { link, store } = await behindLink('Postgres', onTestFinished)
    await store.put('key', Uint8Array.of(1))
    link.silence()
    link.isSilent = true
    expect(await store.get('key').catch(explain)).toMatch(/no answer within \d+ s: a new connection is silent too/)
    link.isSilent = false
    expect([...(await store.get('key'))]).toEqual([1])
  })

  test('a query waits its turn behind slow transfers', async ({ expect, onTestFinished }) => {
    const { link, store } = await behindLink('Postgres', onTestFinished)
    await store.put('large', randomBytes(100_000))
    await store.put('small', Uint8Array.of(1))
    link.speed.down = 18_000
    const values = await Promise.all([...Array(10).fill('large'), 'small'].map((key) => store.get(key)))
    expect(values.map(({ length }) => length)).toEqual([...Array(10).fill(100_000), 1])
  })
})

describe.concurrent('S3 alone', () => {
  test('an upload that takes longer than any silence may last is not cut', async ({ expect, onTestFinished }) => {
    const { link, store } = await behindLink('S3', onTestFinished)
    await store.get('key')
    link.speed.up = 40_000
    expect(await store.put('key', randomBytes(1_600_000))).toBe(true)
  })

  test('a request fails if new connections are silent too', async ({ expect, onTestFinished }) => {
    const { link, store } = await behindLink('S3', onTestFinished)
    await store.put('key', Uint8Array.of(1))
    link.silence()
    link.isSilent = true
    expect(await store.get('key').catch(explain)).toMatch(/no answer to 3 attempts/)
  })
})
