import { setTimeout as sleep } from 'node:timers/promises'
import { encodeStateVector, merge, scan, stateVectorOf } from '../../dist/shared/update/index.js'
import { until } from '../../test/support/until.js'
import { documentOf, joinWhole, KB, MB } from '../load/documents.js'
import { startNeighbours } from '../load/neighbours.js'
import { Typist } from '../load/authors.js'
import { median } from '../report/table.js'
import { peakOf, retainedOf } from '../systems/processes.js'
import { byPart } from './steady.js'

const KEY_INTERVAL = 200

async function typeUntil(isDone, socket, typist) {
  for (; !isDone(); await sleep(KEY_INTERVAL)) socket.sendUpdate(typist.next())
}

export const storm = {
  systems: ['yrelay', 'peer'],
  figures: {
    time: ['time until all are synced', 'ms'],
    cpu: ['CPU', 'ms'],
    peak: ['peak memory of the server', 'MB'],
    nextDoor: ['worst delay next door', 'ms'],
  },

  async run(rig, scaled) {
    const document = documentOf(scaled(4 * MB))
    await rig.seed('storm', document)
    await rig.start({})
    const [neighbour, ...endpoints] = rig.endpoints(1 + scaled(50))
    const neighbours = await startNeighbours(neighbour)

    const cpuUsed = rig.countCpu()
    const start = performance.now()
    const joining = endpoints.map((endpoint) => joinWhole(endpoint, 'storm', document))
    const all = new AbortController()
    const typing = joining[0].then(({ socket }) => typeUntil(() => all.signal.aborted, socket, new Typist()))
    const joins = await Promise.all(joining)
    const time = performance.now() - start
    all.abort()
    const figures = { time, cpu: cpuUsed().total, peak: peakOf(rig.servers[0]) / MB, nextDoor: await neighbours.stop() }

    await typing
    for (const { check } of joins) check()
    await Promise.all(joins.map(({ socket }) => socket.close()))
    return figures
  },
}

export const save = {
  systems: ['yrelay', 'peer'],
  figures: { cpu: ['CPU', 'ms'], wal: ['bytes written to the store (WAL)', 'KB'] },

  async run(rig, scaled) {
    const document = documentOf(scaled(4 * MB))
    const names = ['a', 'b', 'c']
    for (const room of names) await rig.seed(room, document)
    await rig.start({})
    const joins = await Promise.all(
      rig.endpoints(3).map((endpoint, index) => joinWhole(endpoint, names[index], document)),
    )
    for (const { check } of joins) check()

    const [cpuUsed, walBefore] = [rig.countCpu(), await rig.walPosition()]
    const typists = joins.map(() => new Typist())
    const end = performance.now() + scaled(40_000)
    await Promise.all(
      joins.map(({ socket }, index) => typeUntil(() => performance.now() > end, socket, typists[index])),
    )
    // Both sides save within about ten seconds. Looking sooner would add the cost of looking to theirs.
    await sleep(scaled(12_000))
    const { total, ...parts } = cpuUsed()
    const figures = { cpu: total, wal: ((await rig.walPosition()) - walBefore) / KB, ...byPart(parts) }

    for (const [index, { client, sentAt }] of typists.entries()) {
      const isSaved = async () => stateVectorOf(merge(await rig.stored(names[index]))).get(client) === sentAt.length
      if (scaled(12_000) === 12_000 && !(await isSaved()))
        throw new Error('The last edits were not saved in the time measured')
      await until(isSaved, { interval: 200 })
    }
    await Promise.all(joins.map(({ socket }) => socket.close()))
    return figures
  },
}

export const open = {
  systems: ['yrelay', 'peer'],
  figures: {
    join: ['cold join, median', 'ms'],
    memory: ['memory per document', 'KB'],
    reconnect: ['bytes sent on the reconnect', 'KB'],
  },

  async run(rig, scaled) {
    const document = documentOf(300 * KB)
    const names = Array.from({ length: scaled(40) }, (_, index) => `document-${index}`)
    for (const room of names) await rig.seed(room, document)
    await rig.start({})
    const endpoints = rig.endpoints(names.length + 2)

    const before = await retainedOf(rig.servers[0])
    const joins = []
    for (const room of names) joins.push(await joinWhole(endpoints.pop(), room, document))
    const memory = ((await retainedOf(rig.servers[0])) - before) / names.length / KB

    const witness = await joinWhole(endpoints.pop(), names[0], document)
    const keystroke = new Typist().next()
    await new Promise((resolve) => {
      witness.socket.onUpdate = resolve
      joins[0].socket.sendUpdate(keystroke)
    })
    const stateVector = encodeStateVector(stateVectorOf(scan(document)))
    const returned = await joinWhole(endpoints.pop(), names[0], keystroke, { stateVector })

    for (const { check } of [...joins, returned]) check()
    await Promise.all([...joins, witness, returned].map(({ socket }) => socket.close()))
    return { join: median(joins.map(({ time }) => time)), memory, reconnect: returned.bytes / KB }
  },
}
