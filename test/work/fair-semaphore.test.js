import fc from 'fast-check'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { FairSemaphore } from '../../shared/async/fair-semaphore.ts'

/** Requests are named by their owner's letter and a number. */
function semaphoreOf(capacity) {
  const semaphore = new FairSemaphore(() => capacity)
  const held = new Map()
  return {
    semaphore,
    ask: (name, amount, signal) => semaphore.acquire(name[0], amount, signal).then((permit) => held.set(name, permit)),
    async holders() {
      await nextTurn()
      return [...held.keys()]
    },
    release(name) {
      semaphore.release(held.get(name))
      held.delete(name)
    },
  }
}

test('an owner with many requests leaves room for others', async () => {
  const { ask, holders } = semaphoreOf(100)
  for (let index = 0; index < 20; index++) void ask(`a${index}`, 10)
  void ask('b0', 70)
  expect(await holders()).toEqual(['a0', 'a1', 'b0'])
})

test('owners take turns, whoever asked first', async () => {
  const { ask, holders, release } = semaphoreOf(1)
  for (const name of ['x0', 'a0', 'a1', 'a2', 'b0', 'b1', 'c0']) void ask(name, 1)
  const order = []
  for (let name; ([name] = await holders()), name; release(name)) order.push(name)
  expect(order).toEqual(['x0', 'a0', 'b0', 'c0', 'a1', 'b1', 'a2'])
})

test('a request that fits overtakes one that waits, but cannot starve it', async () => {
  const { ask, holders, release } = semaphoreOf(100)
  for (const [name, amount] of Object.entries({ a0: 50, b0: 80, c0: 15, d0: 15 })) void ask(name, amount)
  expect(await holders()).toEqual(['a0', 'c0'])
  release('a0')
  expect(await holders()).toEqual(['c0', 'b0'])
})

test('a request that is given up no longer holds up those behind it', async () => {
  const { ask, holders } = semaphoreOf(100)
  const leaving = new AbortController()
  void ask('a0', 50)
  const left = ask('b0', 100, leaving.signal)
  void ask('c0', 50)
  expect(await holders()).toEqual(['a0'])
  leaving.abort(new Error('left'))
  await expect(left).rejects.toThrow('left')
  expect(await holders()).toEqual(['a0', 'c0'])
})

test('a request that waits only for what was forced holds up nobody', async () => {
  const { semaphore, ask, holders, release } = semaphoreOf(100)
  const forced = semaphore.force(10)
  void ask('a0', 100)
  void ask('b0', 50)
  expect(await holders()).toEqual(['b0'])
  release('b0')
  semaphore.release(forced)
  expect(await holders()).toEqual(['a0'])
})

test("an owner's permits cannot grow past its share together", () => {
  const { semaphore } = semaphoreOf(100)
  const permits = [1, 2, 3].map(() => semaphore.tryAcquire('a', 1))
  expect(permits.map((permit) => semaphore.tryAcquire('a', 30, permit)?.amount)).toEqual([undefined, undefined, 30])
})

test('in any order of events the capacity is kept, and every request is granted in the end', async () => {
  const event = fc.record({
    kind: fc.constantFrom('ask', 'ask', 'resize', 'release'),
    owner: fc.constantFrom(...'abcde'),
    amount: fc.integer({ min: 1, max: 100 }),
  })
  const property = fc.asyncProperty(fc.array(event, { minLength: 20, maxLength: 60 }), async (events) => {
    const semaphore = new FairSemaphore(() => 100)
    const permits = []
    let ungranted = 0
    for (const { kind, owner, amount } of events) {
      if (kind === 'ask') {
        ungranted++
        void semaphore.acquire(owner, amount).then((permit) => permits.push(permit) && ungranted--)
      } else if (permits.length > 0) {
        const [permit] = permits.splice(amount % permits.length, 1)
        if (kind === 'release') semaphore.release(permit)
        else permits.push(...[semaphore.tryAcquire(permit.owner, amount, permit) ?? []].flat())
      }
      await nextTurn()
      expect(semaphore.used).toBe(permits.reduce((sum, permit) => sum + permit.amount, 0))
      expect(semaphore.used).toBeLessThanOrEqual(100)
    }
    for (; permits.length > 0; await nextTurn()) semaphore.release(permits.pop())
    expect([ungranted, semaphore.waiting(), semaphore.used]).toEqual([0, 0, 0])
  })
  await fc.assert(property, { seed: 1, numRuns: 100 })
})
