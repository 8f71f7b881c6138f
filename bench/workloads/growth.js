import { redisLog } from '../../dist/index.js'
import { encodeEntry } from '../../dist/shared/log/entry.js'
import { encode, encodeStateVector, merge, scan, stateVectorOf } from '../../dist/shared/update/index.js'
import { until } from '../../test/support/until.js'
import { documentOf, joinWhole, KB, MB } from '../load/documents.js'
import { startNeighbours } from '../load/neighbours.js'
import { Typist } from '../load/authors.js'
import { Audience, rooms } from '../load/typing.js'
import { median } from '../report/table.js'
import { peakOf, resetPeak, residentOf } from '../systems/processes.js'
import { reconnect } from './reconnect.js'
import { measureTyping, typeInRooms, workBesideIdleRooms } from './steady.js'

// Each runs on yrelay at a small and a large size. A figure's last number is how many times larger it may get.

/** The mean of one of a process's own timings, in milliseconds, once it has any. */
async function meanTime(child, name) {
  const [, port] = await child.untilPrinted(/metrics on port (\d+)/)
  const read = async () => {
    const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()
    const [sum, count] = ['sum', 'count'].map((part) =>
      Number(new RegExp(`^yrelay_${name}_seconds_${part} (.*)`, 'm').exec(text)[1]),
    )
    return count > 0 && (sum * 1000) / count
  }
  return until(read, { timeout: 120_000, interval: 250 })
}

/** How far a process's memory rises during `work`, in MB. */
async function riseOf(child, work) {
  resetPeak(child)
  const before = residentOf(child)
  const result = await work()
  return [result, (peakOf(child) - before) / MB]
}

async function warmUp(rig) {
  const document = documentOf(20 * KB)
  await rig.seed('warm-up', document)
  await (await joinWhole(rig.endpoints(1)[0], 'warm-up', document)).socket.close()
}

const change = {
  sizes: { '20 KB': 20 * KB, '20 MB': 20 * MB },
  figures: {
    cpu: ['CPU per keystroke', 'µs', 2],
    save: ['one save', 'ms', 2],
    reconnect: ['a warm reconnect, without the delete set', 'ms', 2],
  },

  async run(rig, size) {
    const document = encode({ ...scan(documentOf(size)), deletes: [] })
    await rig.seed('room-0', document)
    await rig.start({ settings: { REDIS_TASK_DEBOUNCE: 500, METRICS_PORT: 0 } })
    const audience = await new Audience().enter(rig.endpoints(2), rooms(1, 2, 2))
    const { cpu } = await measureTyping(rig, audience, { perSecond: 500, seconds: 3 })

    const stateVector = encodeStateVector(stateVectorOf(scan(document)))
    const times = []
    for (const endpoint of rig.endpoints(30)) {
      const { socket, time } = await joinWhole(endpoint, 'room-0', undefined, { stateVector })
      times.push(time)
      await socket.close()
    }
    await audience.leave()
    return { cpu, save: await meanTime(rig.workers[0], 'save'), reconnect: median(times) }
  },
}

const document = {
  sizes: { '2 MB': 2 * MB, '20 MB': 20 * MB },
  figures: {
    join: ['a cold join', 'ms', 12],
    joinMemory: ['memory for it', 'MB', 12],
    fold: ['a fold', 'ms', 12],
    foldMemory: ['memory for that', 'MB', 12],
  },

  async run(rig, size) {
    const update = documentOf(size)
    await rig.segments.add('room', { generation: 1, kind: 'delta', update })
    await rig.start({ worker: false })
    await warmUp(rig)
    const [endpoint] = rig.endpoints(1)
    const [{ socket, time, check }, joinMemory] = await riseOf(rig.servers[0], () =>
      joinWhole(endpoint, 'room', update),
    )
    check()

    const worker = await rig.startWorker({ REDIS_TASK_DEBOUNCE: 0, METRICS_PORT: 0 })
    const [fold, foldMemory] = await riseOf(worker, () => {
      socket.sendUpdate(new Typist().next())
      return meanTime(worker, 'fold')
    })
    await socket.close()
    return { join: time, joinMemory, fold, foldMemory }
  },
}

const idleRooms = {
  sizes: { '500 rooms': 500, '5,000 rooms': 5000 },
  figures: { cpu: ['CPU per update', 'µs', 1], memory: ['memory per room', 'KB', 1] },
  run: (rig, count) => workBesideIdleRooms(rig, count, { seconds: 6 }),
}

const backlog = {
  sizes: { '10,000 unsaved entries': 10_000, '100,000': 100_000 },
  figures: {
    join: ['a cold join', 'ms', 12],
    drain: ['draining them', 'ms', 12],
    nextDoor: ['worst delay next door (at most 50 ms)', 'ms'],
  },

  async run(rig, count) {
    const log = redisLog({ url: rig.redis.url })
    rig.stops.push(() => log.close())
    const typist = new Typist()
    const updates = Array.from({ length: count }, () => typist.next())
    for (let start = 0; start < count; start += 1000) {
      const entries = updates
        .slice(start, start + 1000)
        .map((bytes) => encodeEntry('edits', 1, [{ user: 'user', source: 1, bytes }]))
      await Promise.all(entries.map((entry) => log.append('room', entry)))
    }
    const whole = encode(merge(updates.map(scan)))
    await rig.start({ worker: false })
    const [neighbour, endpoint] = rig.endpoints(2)
    const neighbours = await startNeighbours(neighbour)
    const { socket, time, check } = await joinWhole(endpoint, 'room', whole)

    await rig.startWorker({ REDIS_TASK_DEBOUNCE: 0 })
    const start = performance.now()
    await until(async () => (await log.read('room')).entries.length === 0, { interval: 20 })
    const figures = { join: time, drain: performance.now() - start, nextDoor: await neighbours.stop() }
    check()
    await socket.close()
    return figures
  },
}

const people = {
  sizes: { '30 people': 30, '300 people': 300 },
  figures: { cpuPerDelivery: ['CPU per delivery', 'µs', 1] },
  run: (rig, count) => typeInRooms(rig, rooms(1, count, 20), { perSecond: 100, seconds: 3 }),
}

export const GROWTH = { change, document, idleRooms, backlog, reconnect, people }
