import { Dragger } from '../load/authors.js'
import { Audience, rooms } from '../load/typing.js'
import { residentOf, retainedOf } from '../systems/processes.js'

export function byPart(times, convert = (time) => time) {
  return Object.fromEntries(Object.entries(times).map(([part, time]) => [`cpu of ${part}`, convert(time)]))
}

/** Types at a steady rate. Half as long again comes first, untimed, for the compiler and the connection pools. */
export async function measureTyping(rig, audience, pace) {
  await audience.type({ ...pace, seconds: pace.seconds / 2 })
  await audience.settle()
  const cpuUsed = rig.countCpu()
  await audience.type(pace)
  const { updates, deliveries, p50, p99, moves } = await audience.settle()
  const { total, ...parts } = cpuUsed()
  const perUpdate = (time) => (time * 1000) / updates
  const delays = { p50, p99, ...(pace.withCursors && { cursorP50: moves.p50, cursorP99: moves.p99 }) }
  return { cpu: perUpdate(total), ...delays, cpuPerDelivery: (total * 1000) / deliveries, ...byPart(parts, perUpdate) }
}

export async function typeInRooms(rig, layout, { servers = 2, Author = rig.Author, ...pace }) {
  await rig.start({ servers })
  const people = layout.reduce((sum, room) => sum + room.people, 0)
  const audience = await new Audience().enter(rig.endpoints(people), layout, Author)
  rig.stops.push(() => audience.leave())
  return measureTyping(rig, audience, pace)
}

const EDITS = { p50: ['median delay', 'ms'], p99: ['p99 delay', 'ms'] }
const CURSORS = { cursorP50: ['median delay of cursors', 'ms'], cursorP99: ['p99 delay of cursors', 'ms'] }
const CPU = { cpu: ['CPU per update', 'µs'] }

export const relay = {
  systems: ['yrelay', 'peer', 'floor', 'yrelay-hocuspocus'],
  figures: { ...EDITS, ...CPU },
  run: (rig, scaled) => typeInRooms(rig, rooms(scaled(100), 5, 5), { perSecond: scaled(1000), seconds: scaled(20) }),
}

export const editors = {
  systems: ['yrelay', 'peer', 'floor'],
  figures: { ...EDITS, ...CURSORS, ...CPU },
  run: (rig, scaled) =>
    typeInRooms(rig, rooms(scaled(50), 5, 5), { perSecond: scaled(500), seconds: scaled(10), withCursors: true }),
}

export const polling = {
  systems: ['yrelay', 'yrelay-http'],
  figures: { ...EDITS, ...CURSORS, ...CPU },
  run: (rig, scaled) =>
    typeInRooms(rig, rooms(scaled(10), 5, 5), { perSecond: scaled(100), seconds: scaled(20), withCursors: true }),
}

export const board = {
  systems: ['yrelay', 'peer', 'floor'],
  figures: { ...EDITS, ...CURSORS, ...CPU },
  run(rig, scaled) {
    const pace = { perSecond: scaled(10) * 2 * 30, seconds: scaled(10), withCursors: true, inTurn: true }
    return typeInRooms(rig, rooms(scaled(10), 6, 2), { ...pace, Author: Dragger })
  },
}

export const crowd = {
  systems: ['yrelay', 'peer', 'floor'],
  figures: { ...EDITS, ...CPU },
  run: (rig, scaled) =>
    typeInRooms(rig, rooms(1, scaled(300), scaled(40)), { perSecond: scaled(200), seconds: scaled(10) }),
}

export async function workBesideIdleRooms(rig, count, { seconds, recheckInterval = 0 }) {
  await rig.start({ settings: { AUTH_RECHECK_INTERVAL: recheckInterval } })
  const working = await new Audience().enter(rig.endpoints(5), rooms(1, 5, 5, 'working'))
  const [server] = rig.servers
  const [heapBefore, residentBefore] = [await retainedOf(server), residentOf(server)]
  const start = rig.countCpu()
  const idle = await new Audience().enter(rig.endpoints(count), rooms(count, 1, 0, 'idle'))
  const cpuPerJoin = (start().total * 1000) / count
  rig.stops.push(() => Promise.all([working.leave(), idle.leave()]))
  const joined = residentOf(server)
  const figures = await measureTyping(rig, working, { perSecond: 200, seconds })
  await idle.settle()
  // With no collection forced, since a pod's limit waits for none.
  const memory = (Math.max(joined, residentOf(server)) - residentBefore) / count / 1000
  const heap = ((await retainedOf(server)) - heapBefore) / count / 1000
  return { ...figures, memory, heap, cpuPerJoin }
}

export const quiet = {
  systems: ['yrelay', 'peer', 'floor'],
  figures: { memory: ['resident memory per room', 'KB'], heap: ['of which heap and buffers in use', 'KB'], ...CPU },
  run: (rig, scaled) => workBesideIdleRooms(rig, scaled(5000), { seconds: scaled(10) }),
}
