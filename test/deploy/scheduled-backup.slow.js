import { execFile } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect } from 'vitest'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

test("the chart's backup keeps the last few, and a failed one removes none", async ({ cluster, folder }) => {
  const backups = join(folder, 'backups')
  mkdirSync(join(backups, 'lost+found'), { recursive: true })
  symlinkSync(`${ROOT}dist/cli/main.js`, join(folder, 'yrelay'))
  // Its pod can write nowhere else.
  const env = { ...cluster.settings, PATH: `${folder}:${process.env.PATH}`, TMPDIR: '/nowhere' }
  const backUp = (settings) =>
    promisify(execFile)('sh', [`${ROOT}deploy/helm/backup.sh`, backups, '2'], { env: { ...env, ...settings } })
  const counts = () =>
    readdirSync(backups)
      .filter((name) => name.startsWith('yrelay-'))
      .map(
        (name) =>
          readFileSync(join(backups, name, 'documents.jsonl'), 'utf8')
            .trim()
            .split('\n').length,
      )

  for (const name of ['a', 'b', 'c']) {
    await cluster.documents().create(name, { text: name })
    await backUp()
  }
  expect(counts()).toEqual([2, 3])

  await cluster.documents({ storageKeys: ['a'.repeat(64)] }).create('unreadable', { text: 'd' })
  await expect(backUp()).rejects.toMatchObject({ code: 2 })
  expect(counts()).toEqual([2, 3])
  await backUp({ STORAGE_KEYS: 'a'.repeat(64) })
  expect([counts(), readdirSync(backups).length]).toEqual([[3, 4], 3])
})
