import { Audience, rooms } from '../load/typing.js'
import { retainedOf } from '../systems/processes.js'

export function byPart(times, convert = (time) => time) {
  return Object.fromEntries(Object.entries(times).map(([part, time]) => [`cpu of ${part}`, convert(time)]))
}

/** Types at a steady rate. Half as long again comes first, untimed, for the compiler and the connection pools. */
export async function measureTyping(rig, audience, { perSecond, seconds }) {
  await audience.type({ perSecond, seconds: seconds / 2 })
  await audience.settle()
  const cpuUsed = rig.countCpu()
  await audience.type({ perSecond, seconds })
  const { updates, deliveries, p99 } = await audience.settle()
  const { total, ...parts } = cpuUsed()
  const perUpdate = (time) => (time * 1000) / updates
  return { cpu: perUpdate(total), p99, cpuPerDelivery: (total * 1000) / deliveries, ...byPart(parts, perUpdate) }
}

export async function typeInRooms(rig, layout, { servers = 2, ...pace }) {
  await rig.start({ servers })
  const people = layout.reduce((sum, room) => sum + room.people, 0)
  const audience = await new Audience().enter(rig.endpoints(people), layout)
  rig.stops.push(() => audience.leave())
  return measureTyping(rig, audience, pace)
}

export const relay = {
  systems: ['yrelay', 'peer', 'floor', 'yrelay-hocuspocus'],
  figures: { cpu: ['CPU per update', 'µs', 2], p99: ['delivery p99', 'ms', 10] },
  run: (rig, scaled) => typeInRooms(rig, rooms(scaled(100), 5, 5), { perSecond: scaled(1000), seconds: scaled(20) }),
}

export const crowd = {
  systems: ['yrelay', 'peer', 'floor'],
  figures: { cpu: ['CPU per update', 'µs', 2], p99: ['delivery p99', 'ms', 1.5] },
  run: (rig, scaled) =>
    typeInRooms(rig, rooms(1, scaled(300), scaled(40)), { perSecond: scaled(200), seconds: scaled(10) }),
}

export async function workBesideIdleRooms(rig, count, { seconds, recheckInterval = 0 }) {
  await rig.start({ settings: { AUTH_RECHECK_INTERVAL: recheckInterval } })
  const working = await new Audience().enter(rig.endpoints(5), rooms(1, 5, 5, 'working'))
  const before = await retainedOf(rig.servers[0])
  const start = rig.countCpu()
  const idle = await new Audience().enter(rig.endpoints(count), rooms(count, 1, 0, 'idle'))
  const cpuPerJoin = (start().total * 1000) / count
  rig.stops.push(() => Promise.all([working.leave(), idle.leave()]))
  const memory = ((await retainedOf(rig.servers[0])) - before) / count / 1000
  const figures = await measureTyping(rig, working, { perSecond: 200, seconds })
  await idle.settle()
  return { ...figures, memory, cpuPerJoin }
}

export const quiet = {
  systems: ['yrelay', 'peer', 'floor'],
  figures: { memory: ['memory per room', 'KB', 2.5], cpu: ['CPU per update', 'µs', 1] },
  run: (rig, scaled) => workBesideIdleRooms(rig, scaled(5000), { seconds: scaled(10) }),
}
