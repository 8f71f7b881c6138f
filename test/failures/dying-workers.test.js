import pg from 'pg'
import { expect } from 'vitest'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'

const HALF_AN_HOUR = 30 * 60_000
const LEASE = 200

/** A room that is due for a save, with enough in it to be folded right after. */
async function dueRoom(cluster) {
  await cluster.seed('room', updateWith('old '))
  const server = await cluster.server()
  const client = await cluster.join(server)
  client.type('new')
  client.doc.getMap('weight').set('paste', 'x'.repeat(300_000))
  await until(async () => (await cluster.documents().getJson('room')).weight)
  client.destroy()
  await server.close()
  await server.log.hurry('room')
}

/**
 * Holds a worker at its nth call to the log or the store, before or after that takes effect.
 * Until `resume`, it is as dead as a killed one: nothing that it calls gets through.
 */
function holdAt(worker, step, isAfter) {
  const [held, resumed] = [gate(), gate()]
  let calls = 0
  let isHeld = false
  const fault = (counts) => async (real) => {
    if (isHeld) await resumed.opened
    if (!counts || ++calls !== step) return real()
    const result = isAfter ? await real() : undefined
    isHeld = true
    held.open()
    await resumed.opened
    return isAfter ? result : real()
  }
  for (const method of ['put', 'delete']) worker.store.faults[method] = fault(true)
  for (const method of ['read', 'markSaved', 'release']) worker.log.faults[method] = fault(true)
  for (const method of ['due', 'claim', 'renew']) worker.log.faults[method] = fault(false)
  return { held: held.opened, resume: resumed.open }
}

const STEPS = [
  'reading the log',
  'putting the save',
  'marking it saved',
  'putting the fold',
  'deleting an input',
  'deleting the other',
  'trimming',
]
const MOMENTS = STEPS.flatMap((name, index) => ['before', 'after'].map((when) => [when, name, index + 1])).slice(0, -1)

test.for(MOMENTS)('a worker stops %s %s, is taken over, and later wakes', async ([when, , step], { cluster }) => {
  await dueRoom(cluster)
  const first = cluster.worker({ saveDelay: HALF_AN_HOUR, lease: LEASE })
  const { held, resume } = holdAt(first, step, when === 'after')
  await held

  const log = cluster.openLog()
  // It polls quickly, but goes by the long save delay.
  for (const method of ['due', 'claim'])
    log.faults[method] = (real, ...args) => real(...args.with(-1, { ...args.at(-1), saveDelay: HALF_AN_HOUR }))
  cluster.worker({ log, lease: LEASE })
  await cluster.untilDrained()
  expect([await cluster.newcomerReads(), await cluster.kinds()]).toEqual(['old new', ['base']])

  resume()
  await until(() => first.log.count('release') > 0)
  await first.close()
  expect(await cluster.newcomerReads()).toBe('old new')
  await cluster.untilDrained()
})

test('a worker that is killed in the middle of a save is taken over after its lease', async ({ cluster }) => {
  await dueRoom(cluster)
  const { settings } = cluster.backend
  const lock = new pg.Client(settings.POSTGRES)
  await lock.connect()
  await lock.query('BEGIN; LOCK TABLE yrelay_blobs_v1 IN SHARE MODE')
  const slow = { REDIS_TASK_DEBOUNCE: HALF_AN_HOUR, WORKER_LEASE: 500 }
  const first = await cluster.spawn('worker', slow)
  await until(
    async () =>
      (await lock.query("SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'yrelay_blobs_v1'::regclass"))
        .rowCount > 0,
  )
  await first.stop('SIGKILL')
  await lock.end()

  await cluster.spawn('worker', slow)
  await cluster.untilDrained()
  await cluster.untilStored('old new')
})
