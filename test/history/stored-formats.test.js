import { readFileSync } from 'node:fs'
import { expect } from 'vitest'
import { decodeChunk } from '../../shared/history/chunk.ts'
import { marksIn } from '../../shared/segments/credits.ts'
import { embeddedTest } from '../support/api.js'
import { fixture } from '../support/moving.js'
import { test } from '../support/test.js'
import { backendsOf, docAt, keptOf, storyOf } from './kept.js'

async function expectRecording(cluster) {
  const history = await keptOf(backendsOf(cluster))
  expect(storyOf(history)).toEqual(['bob-one ', 'cy+one ', 'zoe?+ three', 'cy-one ', 'ann+ four'])
  expect(history.marks.copies).toEqual([{ client: 1, clock: 14, length: 4, fromClient: 1, fromClock: 7 }])
  expect(docAt(history, 0).getText('text').toString()).toBe('one two')
}

embeddedTest('a recorded history opens, and a newer one is refused by name', async ({ cluster }) => {
  const { blobs, log } = JSON.parse(readFileSync(fixture('history-1.json'), 'utf8'))
  for (const [key, value] of Object.entries(blobs)) await cluster.store.put(key, Buffer.from(value, 'base64'))
  for (const payload of log) await cluster.openLog().append('room', Buffer.from(payload, 'base64'))
  await expectRecording(cluster)
  expect(() => decodeChunk(Uint8Array.of(2))).toThrow(/version 2, needs a newer yrelay/)
  expect(() => marksIn(Uint8Array.of(0, 0, 2))).toThrow(/version 2, needs a newer yrelay/)
})

test('a recorded backup with history is restored, and the timeline is printed', async ({ cluster }) => {
  expect((await cluster.run(['restore', fixture('backup-2')])).code).toBe(0)
  await expectRecording(cluster)
  const { stdout } = await cluster.run(['docs', 'history', 'room', '--user', 'zoe'], { HISTORY_KEEP: 'forever' })
  expect(stdout).toMatch(/^ID +TIME +USER +SIZE +NOTE\n\d+-0 +\S+Z +zoe +\+6 -0 +unverified\n$/)
})
