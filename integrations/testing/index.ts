import assert from 'node:assert/strict'
import { randomBytes, randomUUID } from 'node:crypto'
import type { Store } from '../../shared/store/store.ts'

/** `test` from node:test, Vitest or Jest. */
type Test = (name: string, run: () => Promise<void>) => unknown

/** `at` makes a key that no other test uses. */
type Check = (store: Store, at: (name: string) => string) => Promise<void>

const bytes = (text: string): Uint8Array => new TextEncoder().encode(text)

const CHECKS: Record<string, Check> = {
  'gives undefined for a missing key': async (store, at) => {
    assert.equal(await store.get(at('missing')), undefined)
  },

  'gives back exactly what was put, from no bytes to many': async (store, at) => {
    for (const size of [0, 1, 255, 256 * 1024, 256 * 1024 + 1, 6_000_000]) {
      const value = randomBytes(size)
      assert.equal(await store.put(at(`${size}`), value), true)
      await assertHolds(store, at(`${size}`), value)
    }
  },

  'stores a view without the bytes around it': async (store, at) => {
    await store.put(at('view'), bytes('not this part').subarray(4, 8))
    await assertHolds(store, at('view'), bytes('this'))
  },

  'keeps the first value of a key': async (store, at) => {
    await store.put(at('key'), bytes('first'))
    assert.equal(await store.put(at('key'), bytes('second')), false)
    await assertHolds(store, at('key'), bytes('first'))
  },

  'tells exactly one of several racing puts that it created the key': async (store, at) => {
    const values = Array.from({ length: 8 }, (_, index) => bytes(`value ${index}`))
    const created = await Promise.all(values.map((value) => store.put(at('key'), value)))
    assert.equal(created.filter(Boolean).length, 1)
    await assertHolds(store, at('key'), values[created.indexOf(true)]!)
  },

  'deletes a key, which can then be put again, and accepts the delete of a missing one': async (store, at) => {
    await store.put(at('key'), bytes('old'))
    await store.delete(at('key'))
    await store.delete(at('key'))
    assert.equal(await store.get(at('key')), undefined)
    assert.deepEqual(await store.list(at(''), { limit: 10 }), { keys: [], more: false })
    assert.equal(await store.put(at('key'), bytes('new')), true)
  },

  'lists in byte order, each key once, in pages of any size': async (store, at) => {
    const keys = [
      'A',
      'B',
      'a',
      'a!/1',
      'a(20',
      'a)/b',
      'a-b',
      'a.2F',
      'a/1',
      'a/10',
      'a/2',
      'a0',
      'a=3A',
      'a_5F',
      'a~C3',
      'b',
    ].map(at)
    await Promise.all(keys.toReversed().map((key) => store.put(key, bytes(key))))
    for (const limit of [1, 5, keys.length, 1000]) assert.deepEqual(await listInPages(store, at(''), limit), keys)
  },

  'takes a prefix as plain text, in which case matters': async (store, at) => {
    await Promise.all(['a_b/1', 'a_bc/1', 'aXb/1', 'A_B/1'].map((name) => store.put(at(name), bytes(name))))
    assert.deepEqual(await listInPages(store, at('a_b/'), 10), [at('a_b/1')])
    assert.deepEqual(await listInPages(store, at('a_'), 10), [at('a_b/1'), at('a_bc/1')])
  },

  'lists after a key that does not exist': async (store, at) => {
    await Promise.all(['b/1', 'b/3', 'c/1'].map((name) => store.put(at(name), bytes(name))))
    assert.deepEqual((await store.list(at('b/'), { after: at('b/2'), limit: 10 })).keys, [at('b/3')])
    assert.deepEqual((await store.list(at('c/'), { after: at('a'), limit: 10 })).keys, [at('c/1')])
    assert.deepEqual(await store.list(at('b/'), { after: at('b/4'), limit: 10 }), { keys: [], more: false })
  },

  'takes the longest key that yrelay makes': async (store, at) => {
    const key = at(`${'~FF'.repeat(66)})/`.repeat(4) + 'x'.repeat(60))
    await store.put(key, bytes('long'))
    await assertHolds(store, key, bytes('long'))
    assert.deepEqual(await listInPages(store, at(''), 10), [key])
  },
}

/**
 * Registers the tests that a store must pass. `open` is called for each of them.
 * The store need not be empty: they write only below `store-tests/`, and remove what they wrote.
 */
export function testStore(test: Test, open: () => Store | Promise<Store>): void {
  for (const [name, check] of Object.entries(CHECKS)) {
    test(`the store ${name}`, async () => {
      const store = await open()
      const prefix = `store-tests/${randomUUID()}/`
      try {
        await check(store, (key) => prefix + key)
        for (const key of await listInPages(store, prefix, 1000)) await store.delete(key)
      } finally {
        await store.close?.()
      }
    })
  }
}

async function assertHolds(store: Store, key: string, expected: Uint8Array): Promise<void> {
  const value = await store.get(key)
  assert.ok(
    value && Buffer.compare(value, expected) === 0,
    `${key} does not hold the ${expected.length} bytes put there`,
  )
}

async function listInPages(store: Store, prefix: string, limit: number): Promise<string[]> {
  const keys: string[] = []
  for (let more = true; more;) {
    const page = await store.list(prefix, { after: keys.at(-1), limit })
    assert.ok(page.keys.length <= limit, 'a page is longer than its limit')
    assert.ok(page.keys.length > 0 || !page.more, 'an empty page says that there is more')
    assert.ok(!page.keys.some((key) => keys.includes(key)), 'a key is listed twice')
    keys.push(...page.keys)
    more = page.more
  }
  return keys
}
