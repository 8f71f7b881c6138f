import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { apiOf, docPath } from '../support/api.js'
import { startApp } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { capped, residentBytes } from '../support/memory-cap.js'
import { test, testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { spawnYrelay } from '../support/yrelay.js'
import { everyOtherDeleted, repeatedAttribute, SHAPES } from './shapes.js'

const MiB = 1024 * 1024
const GiB = 1024 * MiB
const SLOW = { timeout: 300_000 }
const embeddedTest = testWith({ store: 'SQLite' })
const EMBEDDED = { REDIS: '' }
const AS_IN_THE_IMAGE = { MALLOC_MMAP_THRESHOLD_: 262144 }

const untilFolded = (cluster, room) =>
  until(async () => String(await cluster.kinds(room)) === 'base', { interval: 50, timeout: 120_000 })

/** Gives the status, and the body's length or what it says is wrong. */
async function readJson(server, path) {
  const response = await fetch(`${server.http}/api/v1${path}`, { headers: { accept: 'application/json' } })
  if (!response.ok) return { status: response.status, detail: (await response.json()).detail }
  let bytes = 0
  for await (const chunk of response.body) bytes += chunk.length
  return { status: 200, bytes }
}

function expectWithin(child, cap, label) {
  const { peak } = residentBytes(child)
  console.log(`${label}: peak ${Math.round(peak / MiB)} MiB of ${cap / MiB}`)
  expect(peak).toBeLessThan(cap)
}

embeddedTest(
  'the default process folds a 31 MB whiteboard in 1 GiB, and gives the memory back',
  SLOW,
  async ({ cluster }) => {
    await cluster.run(['docs', 'put', 'board', '-', '--merge'], EMBEDDED, { input: SHAPES.whiteboard(31e6) })
    const yrelay = await cluster.spawn(undefined, { ...EMBEDDED, ...AS_IN_THE_IMAGE }, capped(GiB))
    await untilFolded(cluster, 'board')
    expectWithin(yrelay, GiB, 'the default process')
    const { peak } = residentBytes(yrelay)
    await until(() => residentBytes(yrelay).now < peak * 0.6, { interval: 200 })
    console.log(`afterwards: ${Math.round(residentBytes(yrelay).now / MiB)} MiB`)
  },
)

test('a server in 1 GiB answers many reads of 42 MB whiteboards as JSON at once', SLOW, async ({ cluster }) => {
  // One fits at a time, and there is not even room to load all four.
  const rooms = ['a', 'b', 'c', 'd']
  const board = SHAPES.whiteboard(42e6)
  for (const room of rooms) await cluster.seed(room, board)
  // The JSON is written into buffers of the largest size that it may have. The peak resident size is checked below.
  const server = await cluster.spawn('server', AS_IN_THE_IMAGE, capped(GiB, { untouched: 512 * MiB }))
  const answers = await Promise.all([...rooms, ...rooms].map((room) => readJson(server, docPath(room))))
  expect(answers[0].bytes).toBeGreaterThan(30e6)
  expect(answers).toEqual(answers.map(() => ({ status: 200, bytes: answers[0].bytes })))
  expectWithin(server, GiB, 'JSON reads')
})

// Many items, incompressible bytes, and values that take the most once decoded. estimates.slow.js has the other shapes.
test.for(['whiteboard', 'images', 'one value of tiny objects'])(
  'every kind of work on 30 MB of %s is done or refused in 1 GiB',
  SLOW,
  async (shape, { cluster }) => {
    await cluster.seed('room', SHAPES[shape](30e6))
    const app = await startApp(cluster, (_, response) => response.end())
    const yrelay = await cluster.spawn(undefined, { YDOC_UPDATE_CALLBACK: app.url }, capped(GiB))
    const api = apiOf(yrelay)
    const isDoneOrRefused = ({ status, detail, body }) =>
      status < 300 || (status === 413 && /WORK_MEMORY_BYTES/.test(detail ?? body.detail))

    const [json, version] = await Promise.all([
      readJson(yrelay, docPath('room')),
      api.post(docPath('room', '/versions')),
    ])
    expect((await api.patch(docPath('room'), updateWith('edit'))).status).toBe(204)
    const answers = [json, version]
    if (version.status === 201) {
      const path = docPath('room', `/versions/${version.body.id}`)
      answers.push(...(await Promise.all([readJson(yrelay, path), api.post(`${path}/restore`)])))
    }
    await until(() => app.requests.length > 0 || /V2 needs at least/.test(yrelay.output), { timeout: 120_000 })
    expect(answers.filter((answer) => !isDoneOrRefused(answer))).toEqual([])
    expectWithin(yrelay, GiB, `${shape} (${answers.map(({ status }) => status).join(', ')})`)
  },
)

test('JSON that would be thousands of times its document is refused', SLOW, async ({ cluster }) => {
  await cluster.seed('room', repeatedAttribute(100_000, 20_000))
  const server = await cluster.spawn('server', {}, capped(GiB))
  expect(await readJson(server, docPath('room'))).toEqual({
    status: 413,
    detail: expect.stringContaining('WORK_MEMORY_BYTES'),
  })
  expectWithin(server, GiB, 'a repeated attribute')
})

test('many large JSON bodies at once are created or turned away', SLOW, async ({ cluster }) => {
  const server = await cluster.spawn('server', {}, capped(GiB))
  const body = JSON.stringify({ list: new Array(1e6).fill({ a: [] }) })
  const answers = await Promise.all(
    Array.from({ length: 12 }, (_, room) => apiOf(server).put(docPath(`${room}`), body)),
  )
  for (const { status, body } of answers) if (status !== 201) expect(body.detail).toContain('WORK_MEMORY_BYTES')
  expectWithin(server, GiB, `JSON bodies (${answers.map(({ status }) => status).join(', ')})`)
})

test("a tenant's slow updates hold up neither another's save nor its JSON", SLOW, async ({ cluster }) => {
  const yrelay = await cluster.spawn(undefined, {}, capped(GiB))
  const api = apiOf(yrelay)
  // Large enough to take seconds even in linear time, so that the order of the answers shows who waited.
  await api.patch(docPath('large'), everyOtherDeleted(1_000_000))
  await api.patch(docPath('slow'), everyOtherDeleted())
  await api.put(docPath('warm'), { text: 'a' })
  let isLargeRead = false
  const reads = [
    readJson(yrelay, docPath('large')).finally(() => (isLargeRead = true)),
    readJson(yrelay, docPath('slow')),
  ]

  await api.patch(docPath('small'), updateWith('hello'))
  expect(await api.json(docPath('small'))).toEqual({ text: 'hello' })
  await cluster.untilStored('hello', 'small')
  expect(isLargeRead).toBe(false)
  expect((await Promise.all(reads)).map(({ status }) => status)).toEqual([200, 200])
  for (const room of ['large', 'slow', 'small']) await untilFolded(cluster, room)
})

test('four documents of 60 MB are imported, backed up and restored in 1 GiB', SLOW, async ({ cluster }) => {
  mkdirSync(join(cluster.folder, 'files'))
  for (let index = 0; index < 4; index++) writeFileSync(join(cluster.folder, 'files', `${index}`), SHAPES.images(60e6))
  for (const [args, settings, outcome] of [
    [['import', 'files', 'files'], cluster.settings, 'Import: 4 new'],
    [['backup', 'copy'], cluster.settings, 'Backup: 4 copied'],
    [['restore', 'copy'], { DATA_DIR: 'restored' }, 'Restore: 4 new'],
  ]) {
    const run = spawnYrelay(args, settings, { cwd: cluster.folder, ...capped(GiB) })
    expect([await run.exited, run.output]).toEqual([0, expect.stringContaining(outcome)])
  }
})
