import { readFileSync } from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { ROOT } from '../support/yrelay.js'
import { describeInterface, losses } from './interface.js'

const RELEASED = JSON.parse(readFileSync(new URL('recorded/interface.json', import.meta.url), 'utf8'))

/** Wrong results of the release that have been corrected. */
const CORRECTED = [
  // It hid AWS_REGION. The S3 store still falls back to us-east-1.
  'S3_REGION > default was us-east-1, and is null',
]

let today
beforeAll(async () => {
  today = await describeInterface(ROOT)
})

test.each(Object.keys(RELEASED))('nothing is lost of the released %s', (part) => {
  expect(losses(RELEASED[part], today[part]).filter((loss) => !CORRECTED.includes(loss))).toEqual([])
})

test('the comparison reports what is removed, changed or narrowed, and allows additions', () => {
  const changed = structuredClone(RELEASED)
  delete changed.commandLine.commands.docs.commands.put.flags['--merge']
  changed.commandLine.commands.docs.commands.list.argumentCounts = [1, 2]
  changed.settings.PORT.default = 80
  changed.settings.HISTORY = { default: null, accepts: [] }
  changed.metrics.yrelay_cache_reads_total.labels.result = ['hit', 'stale']
  expect(losses(RELEASED, changed)).toEqual([
    'settings > PORT > default was 3002, and is 80',
    'commandLine > commands > docs > commands > list > argumentCounts lacks 0',
    'commandLine > commands > docs > commands > put > flags > --merge is gone',
    'metrics > yrelay_cache_reads_total > labels > result lacks miss',
  ])
})
