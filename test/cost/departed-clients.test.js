import { expect, onTestFinished, test, vi } from 'vitest'
import { Presence } from '../../server/rooms/presence.ts'
import { decodePresence, encodePresence } from '../../shared/live/presence-entries.ts'

test('those who have left are forgotten before anyone who is present', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
  onTestFinished(() => vi.useRealTimers())
  const presence = new Presence({
    members: new Set(),
    tellMembers() {},
    tellOtherServers() {},
    onDrop: (cause) => expect.fail(cause),
  })
  presence.receive({}, encodePresence([{ client: 0, clock: 1, state: JSON.stringify('x'.repeat(60_000)) }]))
  const quotas = []
  for (let index = 0; index < 700; index++) {
    const member = { presenceQuota: { bytes: 0 } }
    const entries = Array.from({ length: 64 }, (_, tab) => ({ client: 1 + index * 64 + tab, clock: 1, state: '{}' }))
    presence.receive(member, encodePresence(entries))
    presence.removeOwner(member)
    await vi.advanceTimersByTimeAsync(20)
    quotas.push(member.presenceQuota)
  }
  expect([quotas[0].bytes, quotas.at(-1).bytes]).toEqual([0, 64 * 256])
  const shown = []
  presence.sendAllTo({ send: ([{ body }]) => shown.push(...decodePresence(body[0], () => false)) })
  expect(shown.map(({ client }) => client)).toEqual([0])
  presence.close()
})
