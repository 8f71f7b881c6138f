import { join } from 'node:path'
import { beforeAll, describe, expect } from 'vitest'
import { publicKey, tokenFor } from '../support/auth.js'
import { scrape, untilMonitored } from '../support/metrics.js'
import { install, INSTALL_TIME, pack } from '../support/package.js'
import { Child, temporaryFolder } from '../support/services/child.js'
import { fromCondaForge } from '../support/services/conda-forge.js'
import { test, testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { untilListening } from '../support/yrelay.js'
import { expectDemoPage } from './main-job.js'

const fromNpm = async (folder, name) => join(await install(folder, name), 'node_modules/.bin')

/** Each runtime's package and command. Bun and Deno are on npm from their own makers; Node is not. */
const RUNTIMES = {
  'nodejs=20': { from: fromCondaForge, program: 'node' },
  'nodejs=22': { from: fromCondaForge, program: 'node' },
  'nodejs=24': { from: fromCondaForge, program: 'node' },
  'bun@1': { from: fromNpm, program: 'bun' },
  'deno@2': { from: fromNpm, program: 'deno', flags: ['run', '--allow-all'] },
}
const QUICK = { REDIS_TASK_DEBOUNCE: 50, REDIS_MIN_MESSAGE_LIFETIME: 100 }
const WARNING = /"level":[456]0/

let folder
let app

beforeAll(async () => {
  folder = temporaryFolder()
  app = await install(join(folder.path, 'app'), await pack(folder.path))
  return folder.remove
}, INSTALL_TIME)

describe.each(Object.keys(RUNTIMES))('%s', (runtime) => {
  const { from, program, flags = [] } = RUNTIMES[runtime]
  let home
  let programs

  beforeAll(async () => {
    home = join(folder.path, runtime)
    programs = await from(home, runtime)
  }, INSTALL_TIME)

  function start(cluster, args, settings) {
    const quiet = { AWS_EC2_METADATA_DISABLED: 'true', DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }
    const listening = { HOST: '127.0.0.1', PORT: 0, METRICS_PORT: 0 }
    const env = { PATH: process.env.PATH, HOME: home, ...quiet, ...listening, ...QUICK, ...settings }
    const command = [...flags, 'node_modules/yrelay/dist/cli/main.js', ...args]
    const child = new Child(join(programs, program), command, { cwd: app, env })
    cluster.onStop(() => child.stop())
    return untilMonitored(child)
  }

  const untilFolded = (child) =>
    until(async () => (await scrape(child)).yrelay_fold_seconds_count > 0, { interval: 50 })

  async function expectCleanStop(child) {
    expect(await child.stop('SIGTERM')).toBe(0)
    expect(child.output).not.toMatch(WARNING)
  }

  test('embedded: serves the demo, relays, folds, and keeps the text through SIGKILL', async ({ cluster }) => {
    const startEmbedded = async () => untilListening(await start(cluster, [], { DATA_DIR: cluster.folder }))
    const first = await startEmbedded()
    await expectDemoPage(first)
    const [a, b] = await Promise.all([cluster.join(first), cluster.join(first)])
    a.type('folded ')
    await untilFolded(first)
    b.type('logged')
    await a.untilText('folded logged')
    await first.stop('SIGKILL')
    expect(first.output).not.toMatch(WARNING)

    const second = await startEmbedded()
    expect((await cluster.join(second)).syncs).toEqual(['folded logged'])
    await expectCleanStop(second)
  })

  for (const store of ['Postgres', 'S3']) {
    testWith({ store, redis: { appendonly: 'yes' } })(
      `Redis and ${store}: checks tokens, relays between servers, saves`,
      async ({ cluster }) => {
        const settings = { ...cluster.settings, AUTH_PUBLIC_KEY: publicKey }
        const startServer = async () => untilListening(await start(cluster, ['server'], settings))
        const [worker, ...servers] = await Promise.all([
          start(cluster, ['worker'], settings),
          startServer(),
          startServer(),
        ])
        const token = tokenFor('rw')
        const a = await cluster.join(servers[0], 'a/../b', { token })
        const b = await cluster.join(servers[1], 'a/../b', { token, provider: 'Hocuspocus 4' })
        const text = 'long enough for many packets 🙂 '.repeat(20_000)
        a.type(text)
        await b.untilText(text)
        const stranger = cluster.client(servers[0], 'a/../b', { token: 'forged' })
        await until(() => stranger.refusals.includes(401))

        await untilFolded(worker)
        await cluster.untilDrained()
        await Promise.all([worker, ...servers].map(expectCleanStop))
        expect((await until(() => a.closes[0])).code).toBe(1012)
        expect((await cluster.join(await startServer(), 'a/../b', { token })).syncs).toEqual([text])
      },
    )
  }
})
