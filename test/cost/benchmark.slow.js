import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect } from 'vitest'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

const bench = async (...args) =>
  (
    await promisify(execFile)(process.execPath, ['bench/main.js', ...args], {
      cwd: ROOT,
      env: { ...process.env, TRACES_DIR: 'none' },
    })
  ).stdout

test(
  'a tiny run of the benchmark compares both sides, and draws its chart',
  { timeout: 240_000 },
  async ({ folder }) => {
    const chart = join(folder, 'chart.svg')
    const table = await bench(
      'board',
      'storm',
      '--systems',
      'yrelay',
      'peer',
      '--runs',
      '1',
      '--scale',
      '0.05',
      '--chart',
      chart,
    )
    expect(table).toMatch(/board +\| median delay of cursors +\| [\d.,]+ ms +\| [\d.,]+ ms +\| [\d.,]+ +\|/)
    expect(readFileSync(chart, 'utf8')).toContain('time until all are synced')
  },
)

test('the load can be aimed at a deployment', async ({ cluster }) => {
  const { url } = await cluster.server()
  const report = await bench('--target', url, '--rooms', '2', '--people', '3', '--rate', '100', '--seconds', '0.5')
  expect(report).toContain('50 updates, 100 deliveries, none lost')
})
