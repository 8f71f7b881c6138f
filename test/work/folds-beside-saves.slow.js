import { expect } from 'vitest'
import { listAll } from '../../shared/store/store.ts'
import { documentWithImage, typing, updatesOf, updateWith } from '../support/documents.js'
import { test, testWith } from '../support/test.js'
import { gate, until } from '../support/until.js'

const LARGE = 1_100_000

const marks = async (cluster) => (await listAll(cluster.store, 'documents/')).filter((key) => key.endsWith('.folding'))
const untilFolded = (cluster, room) => until(async () => String(await cluster.kinds(room)) === 'base', { interval: 20 })

/** Holds the folds of rooms whose names start with `large`, just before they are stored. */
function holdLargeFolds(cluster, worker) {
  const held = gate()
  const folds = { count: 0, resume: held.open }
  cluster.onStop(held.open)
  worker.store.faults.put = async (real, key) => {
    if (/\/large.*\.base$/.test(key) && ++folds.count) await held.opened
    return real()
  }
  return folds
}

test('a room is saved during its own fold, which keeps those saves', async ({ cluster }) => {
  const [start, ...edits] = updatesOf(
    (doc) => doc.getMap().set('image', new Uint8Array(LARGE)),
    ...[...'abc'].map(typing),
  )
  const worker = cluster.worker()
  const folds = holdLargeFolds(cluster, worker)
  const documents = cluster.documents()
  await documents.apply('large', start)
  await until(() => folds.count === 1)
  for (const [index, edit] of edits.entries()) {
    await documents.apply('large', edit)
    await cluster.untilStored('abc'.slice(0, index + 1), 'large')
  }
  expect(folds.count).toBe(1)

  folds.resume()
  await cluster.untilDrained()
  expect([await cluster.newcomerReads('large'), await marks(cluster)]).toEqual(['abc', []])
  expect((await cluster.kinds('large')).sort()).toEqual(['base', 'delta'])
})

test('a small room is saved and folded while large ones wait for memory, and all are folded in the end', async ({
  cluster,
}) => {
  const worker = cluster.worker({ workMemoryBytes: 24 * 1024 * 1024 })
  const folds = holdLargeFolds(cluster, worker)
  const documents = cluster.documents()
  const rooms = Array.from({ length: 12 }, (_, index) => `large${index}`)
  for (const room of rooms) await documents.apply(room, documentWithImage(LARGE))
  for (const room of rooms) await cluster.untilStored('caption', room)
  await until(() => folds.count > 0)

  await documents.apply('small', documentWithImage(10))
  await untilFolded(cluster, 'small')
  expect(folds.count).toBeLessThan(rooms.length)
  folds.resume()
  for (const room of rooms) await untilFolded(cluster, room)
})

test('a second worker saves a room that the first is folding, and leaves the fold to it', async ({ cluster }) => {
  const first = cluster.worker()
  const folds = holdLargeFolds(cluster, first)
  await cluster.documents().apply('large', documentWithImage(LARGE))
  await until(() => folds.count === 1)
  first.log.faults.due = async () => []

  const second = cluster.worker()
  await cluster.documents().apply('large', documentWithImage(LARGE, 'more'))
  await until(() => second.log.count('release') > 2)
  expect(await cluster.kinds('large')).toEqual(['delta', 'delta'])
  expect(cluster.lines.filter(({ level }) => level === 'error')).toEqual([])
  folds.resume()
  await cluster.untilDrained()
  expect(await cluster.kinds('large')).toEqual(['base'])
})

test('a worker that is stopped in a fold leaves it to the next, with no delay', async ({ cluster }) => {
  const first = cluster.worker()
  const reading = gate()
  first.store.faults.get = (real) => reading.opened.then(() => real())
  await cluster.documents().apply('large', documentWithImage(LARGE))
  await until(() => first.store.count('get') > 0)
  const closing = first.close()
  reading.open()
  await closing
  expect([await cluster.kinds('large'), await marks(cluster)]).toEqual([['delta'], []])
  cluster.worker()
  await untilFolded(cluster, 'large')
})

const preload = (code) => ({ nodeFlags: ['--import', `data:text/javascript,${encodeURIComponent(code)}`] })
// Only the threads for heavy work have a small young generation.
const dying = preload(`import { resourceLimits } from 'node:worker_threads'
  if (resourceLimits.maxYoungGenerationSizeMb < 16) process.kill(process.pid, 'SIGKILL')`)

test('an automatic version that killed its worker is put off too', async ({ cluster }) => {
  // So large that one more edit is not worth a fold.
  await cluster.seed('large', documentWithImage(LARGE))
  const settings = { VERSION_INTERVAL: 1000, WORKER_LEASE: 300 }
  const first = await cluster.spawn('worker', settings, dying)
  await cluster.documents().apply('large', updateWith('more'))
  expect(await first.exited).toBe('SIGKILL')

  const second = await cluster.spawn('worker', settings, dying)
  await second.untilPrinted(/killed while versioning this room[^]*an earlier attempt has not ended/)
  expect(await second.stop('SIGTERM')).toBe(0)
})

const AFTER_A_KILL = 'is killed in a fold, the next says so, goes on saving, and folds later'
test(`after a worker ${AFTER_A_KILL}`, ({ cluster }) => killInFold(cluster, 'worker', {}))
testWith({ store: 'SQLite' })(`after the default process ${AFTER_A_KILL}`, ({ cluster }) =>
  killInFold(cluster, undefined, { REDIS: '' }),
)

async function killInFold(cluster, role, own) {
  const settings = { ...own, WORKER_LEASE: 300 }
  const put = async (update) => {
    const { code } = await cluster.run(['docs', 'put', 'large', '-', '--merge'], settings, { input: update })
    expect(code).toBe(0)
  }
  const [start, edit] = updatesOf((doc) => doc.getMap().set('image', new Uint8Array(LARGE)), typing('later'))
  const first = await cluster.spawn(role, settings, dying)
  await put(start)
  expect(await first.exited).toBe('SIGKILL')

  const second = await cluster.spawn(role, settings, dying)
  await second.untilPrinted(/killed while folding this room/)
  await put(edit)
  await cluster.untilStored('later', 'large')
  expect(await second.stop('SIGTERM')).toBe(0)

  await cluster.spawn(role, settings, preload('const { now } = Date; Date.now = () => now() + 61_000'))
  await untilFolded(cluster, 'large')
  await until(async () => (await marks(cluster)).length === 0)
}
