import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect } from 'vitest'
import { startBrowser } from '../support/browser.js'
import { INSTALL_TIME, NPM_ENVIRONMENT, pack } from '../support/package.js'
import { Child, freePort } from '../support/services/child.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { ROOT } from '../support/yrelay.js'

const GUIDE = readFileSync(`${ROOT}docs/guide.md`, 'utf8')
const PATIENT = { timeout: 90_000, interval: 200 }

test(
  'the guide leads from the packed package to production',
  { timeout: 2 * INSTALL_TIME },
  async ({ cluster, folder }) => {
    const [port, appPort] = [await freePort(), await freePort()]
    const guide = GUIDE.replaceAll(/\b3002\b/g, port)
      .replaceAll(/\b3000\b/g, appPort)
      .replace('/path/to/yrelay-0.1.0.tgz', await pack(folder))
      .replace('redis://127.0.0.1:6379', cluster.settings.REDIS)
      .replace('postgres://yrelay@127.0.0.1/yrelay', `'${cluster.settings.POSTGRES}'`)
    const app = join(folder, 'app')
    for (const [, code, name] of guide.matchAll(/```(?:js|html)\n((?:\/\/|<!--) (\S+).*?)```/gs)) {
      mkdirSync(dirname(join(app, name)), { recursive: true })
      writeFileSync(join(app, name), code)
    }

    const scripts = Array.from(guide.matchAll(/```sh\n(.*?)```/gs), ([, script]) => script)
    const env = { ...NPM_ENVIRONMENT, PORT: port, HOST: '127.0.0.1', npm_config_prefer_offline: 'true' }
    /** In a process group of its own, as in a terminal, so that a signal reaches what npx has started. */
    function startNext() {
      const child = new Child('bash', ['-ec', scripts.shift()], { cwd: app, env, detached: true })
      child.interrupt = () => (child.isRunning && process.kill(-child.pid, 'SIGTERM'), child.exited)
      cluster.onStop(child.interrupt)
      return child
    }
    async function runNext() {
      const child = startNext()
      expect(await child.exited, child.output).toBe(0)
    }

    await runNext()
    await runNext()
    const embedded = startNext()
    await embedded.untilPrinted(/Listening/, PATIENT)
    await startNext().untilPrinted(/Open http/, PATIENT)

    const open = await startBrowser(cluster)
    const url = `http://127.0.0.1:${appPort}/`
    const signIn = (username, password) => open(url, { httpCredentials: { username, password } })
    const untilShown = (page, selector, html) =>
      until(async () => (await page.innerHTML(selector)).includes(html), PATIENT)
    expect((await fetch(`${url}token`)).status).toBe(401)
    const [otter, heron] = [await signIn('otter', 'river'), await signIn('heron', 'reeds')]
    await otter.locator('.tiptap').pressSequentially('We ship on Monday.')
    await untilShown(heron, '#editor', 'We ship on Monday.')

    await runNext()
    await untilShown(heron, '#editor', 'We ship on <strong>Friday</strong>.')
    async function checkHistory(page) {
      await page.click('#history')
      await page.locator('#changes li', { hasText: 'otter' }).first().waitFor()
      await page.locator('#changes li', { hasText: 'agent' }).click()
      await untilShown(page, '#diff', '<ins')
      expect(await page.locator('#diff ins').allTextContents()).toEqual(['Friday'])
      expect(await page.locator('#diff del').allTextContents()).toEqual(['Monday'])
    }
    await checkHistory(heron)

    await embedded.interrupt()
    await runNext()
    await startNext().untilPrinted(/Listening/, PATIENT)
    const newcomer = await signIn('heron', 'reeds')
    await untilShown(newcomer, '#editor', 'We ship on <strong>Friday</strong>.')
    await checkHistory(newcomer)
    expect(scripts).toEqual([])
    expect(readFileSync(join(app, '.env'), 'utf8')).not.toContain('PRIVATE')
  },
)
