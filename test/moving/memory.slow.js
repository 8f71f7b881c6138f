import { randomBytes } from 'node:crypto'
import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { spawnYrelay } from '../support/yrelay.js'

const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.log("peak",process.resourceUsage().maxRSS))'

async function peakOfImporting(cluster, count) {
  const file = join(cluster.folder, `${count}.json`)
  for (let index = 0; index < count; index++) {
    const base64 = Buffer.from(updateWith(randomBytes(3000).toString('base64'))).toString('base64')
    const record = {
      version: 'v1',
      action: 'update',
      docName: `${count}/${index}`,
      clock: 0,
      value: { $binary: { base64 } },
    }
    appendFileSync(file, `${JSON.stringify(record)}\n`)
  }
  // Left alone, V8 lets garbage grow with the length of a run, which would hide what is really kept.
  const nodeFlags = ['--max-semi-space-size=2', '--max-old-space-size=48', '--import', REPORT_PEAK]
  const run = spawnYrelay(['import', 'mongodb', file], cluster.settings, { cwd: cluster.folder, nodeFlags })
  expect([await run.exited, run.output]).toEqual([0, expect.stringContaining(`Import: ${count} new\npeak`)])
  return Number(/peak (\d+)/.exec(run.output)[1])
}

test('10,000 documents import in about the memory that 1,000 take', { timeout: 180_000 }, async ({ cluster }) => {
  const few = await peakOfImporting(cluster, 1000)
  expect(await peakOfImporting(cluster, 10_000)).toBeLessThan(few * 1.25)
})
