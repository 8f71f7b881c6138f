import { execFileSync } from 'node:child_process'
import { expect } from 'vitest'
import { Child } from '../support/services/child.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'

test.for(['Redis and Postgres', 'embedded'])(
  '%s: after close() a process ends by itself',
  async (setup, { cluster }) => {
    const env = setup === 'embedded' ? {} : cluster.settings
    const app = new Child(process.execPath, [`${ROOT}test/library/app.js`], { cwd: cluster.folder, env })
    cluster.onStop(() => app.stop())
    expect(await app.exited, app.output).toBe(0)
    expect(app.output).toContain('{"text":"a"}')
    expect(app.output).not.toContain('Stopped')
  },
)

test('importing it reads no setting and starts nothing', async () => {
  const script = `
    import { createHook } from 'node:async_hooks'
    const [read, started] = [[], []]
    process.env = new Proxy(process.env, { get: (env, name) => (read.push(name), env[name]) })
    createHook({ init: (_, type) => /Timeout|TCP|WORKER|PROCESS|SIGNAL|UDP/.test(type) && started.push(type) }).enable()
    const exported = Object.keys(await import('yrelay'))
    const result = JSON.stringify({ read, started, exported })
    console.log(result)`
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT, env: {} })
  const { read, started, exported } = JSON.parse(output)
  const { SETTINGS } = await import('../../cli/settings/schema.ts')
  expect(read.filter((name) => name in SETTINGS)).toEqual([])
  expect(started).toEqual([])
  expect(exported.join(' ')).toBe(
    'YrelayError createServer createWorker mongodbStore openDocuments postgresStore redisLog s3Store sqliteLog sqliteStore',
  )
})
