import { expect, onTestFinished, test, vi } from 'vitest'
import { Presence } from '../../server/rooms/presence.ts'
import { decodePresence, encodePresence } from '../../shared/live/presence-entries.ts'

test('a flood of large presence states reaches Redis at about 2 MB a second, and the last one arrives', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
  onTestFinished(() => vi.useRealTimers())
  const published = []
  const member = { send() {} }
  const presence = new Presence({
    members: new Set([member]),
    tellMembers() {},
    tellOtherServers: (bytes) => published.push(bytes),
  })

  const state = JSON.stringify('x'.repeat(60_000))
  for (let clock = 1; clock <= 100; clock++) {
    presence.receive(member, encodePresence([1, 2, 3, 4].map((client) => ({ client, clock, state }))))
    await vi.advanceTimersByTimeAsync(10)
  }
  vi.runAllTimers()
  expect(Buffer.concat(published).length).toBeLessThan(2_500_000)
  expect(decodePresence(published.at(-1), () => false).map(({ clock }) => clock)).toEqual([100, 100, 100, 100])
})
