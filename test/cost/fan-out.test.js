import { expect, onTestFinished, test, vi } from 'vitest'
import { FanOut } from '../../server/rooms/fan-out.ts'
import { Message } from '../../server/rooms/message.ts'
import { scan } from '../../shared/update/index.ts'
import { updateWith } from '../support/documents.js'

/** Time passes only where a test says so, and by `writeTime` with each write. */
function roomOf(size, writeTime) {
  let spent = 0
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'], now: 0 })
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => Date.now() + spent)
  onTestFinished(() => {
    clock.mockRestore()
    vi.useRealTimers()
  })
  const members = Array.from({ length: size }, (_, index) => ({
    source: index + 1,
    writes: [],
    send(messages) {
      spent += writeTime
      this.writes.push(messages.map(({ type }) => type))
    },
  }))
  return { members, fanOut: new FanOut(new Set(members)) }
}

function editBy({ source }) {
  const bytes = updateWith('a')
  return { user: '', source, bytes, update: scan(bytes) }
}

test('a small room waits for nothing, however fast its people type', async () => {
  const { members, fanOut } = roomOf(5, 0.02)
  for (let keys = 1; keys <= 500; keys++) {
    fanOut.addEdits([editBy(members[0])])
    await Promise.resolve()
    expect(members[1].writes).toHaveLength(keys)
    vi.advanceTimersByTime(1)
  }
  expect(members[0].writes).toEqual([])
})

test('a cursor leaves in one write with the edit that moved it', async () => {
  const { members, fanOut } = roomOf(2, 0)
  fanOut.addPresence([new Message('presence', [])], members[0], true)
  await vi.advanceTimersByTimeAsync(1)
  fanOut.addEdits([editBy(members[0])])
  await vi.advanceTimersByTimeAsync(50)
  expect(members.map(({ writes }) => writes)).toEqual([[], [['update', 'presence']]])
})

test('a crowd gets its first edit at once, and later ones merged while it is busy', async () => {
  const { members, fanOut } = roomOf(500, 0.02)
  const { writes } = members[1]
  for (let keys = 1; keys <= 200; keys++) {
    fanOut.addEdits([editBy(members[0])])
    await Promise.resolve()
    if (keys === 1) expect(writes).toHaveLength(1)
    await vi.advanceTimersByTimeAsync(1)
  }
  expect(writes.length).toBeGreaterThan(3)
  expect(writes.length).toBeLessThan(20)
})

test('writes that were forced out early, as by broadcasts, do not add up to a long wait', async () => {
  const { members, fanOut } = roomOf(500, 0.02)
  for (let keys = 0; keys < 100; keys++) {
    fanOut.addEdits([editBy(members[0])])
    fanOut.flush()
  }
  fanOut.addEdits([editBy(members[0])])
  await vi.advanceTimersByTimeAsync(50)
  expect(members[1].writes).toHaveLength(101)
})
