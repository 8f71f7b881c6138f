import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { describe, expect } from 'vitest'
import { writeRoot } from '../../shared/content/operations.ts'
import { Tree } from '../../shared/content/tree/tree.ts'
import { Segments } from '../../shared/segments/segments.ts'
import { testWith } from '../support/test.js'
import { CONTENT_SHAPES, JSON_SHAPES, SHAPES } from './shapes.js'

// Each prints the rise in peak resident size beside the memory that was reserved. The store is encrypted.

const MEASURE = fileURLToPath(new URL('measure.js', import.meta.url))
const STORAGE_KEYS = 'ab'.repeat(32)
const SLOW = { timeout: 300_000 }
/** Since peaks vary with the moments at which garbage is collected. */
const TOLERANCE = 1.1

async function expectCovered(cluster, label, tasks, settings) {
  const env = { ...cluster.settings, ...settings, REDIS: '', STORAGE_KEYS, AWS_EC2_METADATA_DISABLED: 'true' }
  for (const task of tasks) {
    const { stdout } = await promisify(execFile)(process.execPath, [MEASURE, task], { env, cwd: cluster.folder })
    const { taken, reserved } = JSON.parse(stdout)
    console.log(`${label}, ${task}: ${Math.round(taken / 1e6)} MB of ${Math.round(reserved / 1e6)}`)
    expect.soft(taken, task).toBeLessThan(reserved * TOLERANCE)
  }
}

async function seed(cluster, update) {
  const segments = new Segments(cluster.store, { storageKeys: [STORAGE_KEYS] })
  await segments.add('room', { generation: 1, kind: 'base', update })
  await segments.add('small', { generation: 1, kind: 'base', update: SHAPES.whiteboard(1000) })
}

describe('a task takes no more memory than it reserves', () => {
  const test = testWith({ store: 'SQLite' })

  test.for(Object.keys(SHAPES))('%s', SLOW, async (shape, { cluster }) => {
    await seed(cluster, SHAPES[shape](10e6))
    await expectCovered(cluster, shape, ['fold', 'toJson', 'toV2', 'restore'])
    if (shape === 'tiny items') await expectCovered(cluster, shape, ['restoreWithCopies'])
  })

  test.for(Object.keys(JSON_SHAPES))('JSON of %s', SLOW, async (shape, { cluster }) => {
    writeFileSync(join(cluster.folder, 'small.json'), JSON.stringify(JSON_SHAPES[shape](1000)))
    writeFileSync(join(cluster.folder, 'room.json'), JSON.stringify(JSON_SHAPES[shape](10e6)))
    await expectCovered(cluster, shape, ['fromJson'])
  })

  test.for(Object.keys(CONTENT_SHAPES))('content of %s', SLOW, async (shape, { cluster }) => {
    const { body, format, editor } = CONTENT_SHAPES[shape]
    const request = { root: 'root', editor, change: { type: 'put', format } }
    const [before, after] = [body('old'), body('new')]
    await seed(cluster, writeRoot(undefined, { ...request, change: { ...request.change, body: before } }).update)
    writeFileSync(join(cluster.folder, 'room.request'), JSON.stringify(request))
    writeFileSync(join(cluster.folder, 'room.body'), after)
    writeFileSync(
      join(cluster.folder, 'small.request'),
      JSON.stringify({ root: 'root', change: { type: 'put', format: 'text' } }),
    )
    writeFileSync(join(cluster.folder, 'small.body'), 'small')
    await expectCovered(cluster, shape, [
      'listRoots',
      'readJson',
      ...(editor ? ['readMarkdown', 'readHtml'] : []),
      'writeRoot',
      'mergeRoot',
    ])
  })

  test.for(['whiteboard', 'tiny items'])('history of %s', SLOW, async (shape, { cluster }) => {
    const documents = cluster.documents({ historyKeep: 'forever', storageKeys: [STORAGE_KEYS] })
    for (const [room, update] of Object.entries({ small: SHAPES[shape](1000), room: SHAPES[shape](5e5) })) {
      await documents.create(room, update, { user: 'ada' })
      writeFileSync(join(cluster.folder, `${room}.request`), JSON.stringify({ root: new Tree(update).rootNames[0] }))
    }
    await expectCovered(cluster, shape, ['diff', 'blame', 'rollback'], { HISTORY_KEEP: 'forever' })
  })

  for (const store of ['SQLite', 'Postgres', 'S3']) {
    testWith({ store })(`100 MB of images in ${store}`, SLOW, async ({ cluster }) => {
      await seed(cluster, SHAPES.images(100e6))
      await expectCovered(cluster, store, ['fold', 'toJson'])
    })
  }
})
