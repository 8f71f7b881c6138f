import { expect } from 'vitest'
import { withEachProvider } from '../support/test.js'
import { until } from '../support/until.js'

const reasonsOf = ({ closes, denials }) => [...closes.map(({ reason }) => reason), ...denials].join()

withEachProvider((test, provider) => {
  test('a message over the limit is refused by name, with no tight loop', async ({ cluster }) => {
    const server = await cluster.server({ maxMessageBytes: 10_000 })
    const [a, b] = await Promise.all([cluster.join(server), cluster.join(server)])
    a.type('x'.repeat(9900))
    await b.untilText('x'.repeat(9900))
    a.type('y'.repeat(10_000))
    await until(() => a.closes.length > 0)
    expect(a.closes[0]).toEqual(
      provider === 'HTTP'
        ? { code: 413, reason: 'The body is over MAX_MESSAGE_BYTES, 10000 bytes' }
        : { code: 4413, reason: 'A message is over MAX_MESSAGE_BYTES, 10000' },
    )
    expect([a.dials <= 2, await cluster.newcomerReads()]).toEqual([true, 'x'.repeat(9900)])
  })

  test('a full document refuses more, by name, and can still be read and shortened', async ({ cluster }) => {
    const server = await cluster.server({ maxDocumentBytes: 10_000 })
    const [a, b] = await Promise.all([cluster.join(server), cluster.join(server)])
    a.type('x'.repeat(9900))
    await b.untilText('x'.repeat(9900))
    a.type('y'.repeat(200))
    await until(() => reasonsOf(a).includes('over MAX_DOCUMENT_BYTES, 10000'))
    // It tries again each second, and would get in once there is room.
    a.destroy()

    cluster.worker()
    b.text.delete(0, 9000)
    await cluster.untilStored('x'.repeat(900))
    await cluster.untilDrained()
    b.type('z'.repeat(5000))
    await cluster.untilStored('x'.repeat(900) + 'z'.repeat(5000))
  })
})
