import { expect } from 'vitest'
import { NPM_ENVIRONMENT } from '../support/package.js'
import { Child } from '../support/services/child.js'
import { untilListening } from '../support/yrelay.js'

/** `npx yrelay` with no settings serves the demo page, and relays between two clients. */
export async function expectNpxToWork(cluster, app) {
  const env = { ...NPM_ENVIRONMENT, PORT: 0, DATA_DIR: cluster.folder }
  const npx = new Child('npx', ['--no', 'yrelay'], { cwd: app, env, detached: true })
  cluster.onStop(async () => {
    // The whole group, as Ctrl-C does: npx passes no signal through its shell.
    if (npx.isRunning) process.kill(-npx.pid, 'SIGINT')
    await npx.exited
  })
  const server = await untilListening(npx)
  await expectDemoPage(server)
  const [a, b] = await Promise.all([cluster.join(server), cluster.join(server)])
  a.type('installed')
  await b.untilText('installed')
}

export async function expectDemoPage(server) {
  const page = await (await fetch(server.http)).text()
  const files = Array.from(page.matchAll(/(?:src|href)="([\w.]+)"/g), ([, file]) => file)
  expect(files).toEqual(['editor.css', 'editor.js'])
  for (const file of files) {
    const response = await fetch(`${server.http}/${file}`)
    expect([response.status, (await response.text()).length > 1000]).toEqual([200, true])
  }
}
