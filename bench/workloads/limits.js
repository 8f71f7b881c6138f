import { Audience, rooms } from '../load/typing.js'
import { residentOf } from '../systems/processes.js'
import { measureTyping, workBesideIdleRooms } from './steady.js'

const SLOWEST_P99 = 100
/** Just under the 20,000 open files that the load's own process is commonly allowed. */
const CONNECTIONS = 19_000

const rate = {
  systems: ['yrelay'],
  figures: { rate: [`updates a second in 100 rooms of 5, with p99 under ${SLOWEST_P99} ms`, ''] },

  async run(rig) {
    await rig.start({})
    const audience = await new Audience().enter(rig.endpoints(500), rooms(100, 5, 5))
    rig.stops.push(() => audience.leave())
    await audience.type({ perSecond: 2000, seconds: 3 })
    await audience.settle()
    let rate = 0
    for (const perSecond of [4000, 8000, 12_000, 16_000, 24_000, 32_000, 48_000, 64_000]) {
      const start = performance.now()
      await audience.type({ perSecond, seconds: 3 })
      const keptUp = performance.now() - start < 3100
      if ((await audience.settle()).p99 > SLOWEST_P99 || !keptUp) break
      rate = perSecond
    }
    return { rate }
  },
}

const connections = {
  systems: ['yrelay'],
  figures: {
    connections: ['connections, in rooms of 5', ''],
    memory: ['resident memory of the server', 'MB'],
    p99: ['delivery p99 at 1,000 updates a second', 'ms'],
  },

  async run(rig) {
    await rig.start({})
    // Tokens are shared here only because signing so many takes longer than the rest.
    const audience = await new Audience().enter(rig.endpoints(500), rooms(CONNECTIONS / 5, 5, 5))
    rig.stops.push(() => audience.leave())
    const { p99 } = await measureTyping(rig, audience, { perSecond: 1000, seconds: 10 })
    return { connections: CONNECTIONS, memory: residentOf(rig.servers[0]) / 1e6, p99 }
  },
}

const recheck = {
  systems: ['yrelay'],
  figures: { cpu: ['CPU per update in quiet, with access rechecked each minute', 'µs'] },
  run: (rig) => workBesideIdleRooms(rig, 5000, { seconds: 10, recheckInterval: 60_000 }),
}

export const LIMITS = { rate, connections, recheck }
