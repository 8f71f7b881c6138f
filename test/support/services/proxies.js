import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { example } from '../example.js'
import { until } from '../until.js'
import { Child, freePort } from './child.js'
import { findProgram } from './programs.js'

/** Each runs its example in deploy/ before the servers on `ports`, changed only in addresses, paths and `changes`. */
export const PROXIES = {
  async nginx(cluster, ports, ...changes) {
    const port = await freePort()
    const [file, log] = ['nginx.conf', 'nginx.log'].map((name) => join(cluster.folder, name))
    const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`)
    const servers = ports.map((each) => `server 127.0.0.1:${each}$1;`)
    const configuration = example(
      'nginx/nginx.conf',
      [/server server-1:3002(.*);\s+server server-2:3002\1;/, servers.join('\n')],
      [/listen 80;/, `listen 127.0.0.1:${port};`],
      [/\/var\/log\/nginx\/yrelay.log/, log],
      [/^http \{/m, `http { ${folders.join(' ')}`],
      ...changes,
    )
    writeFileSync(file, configuration)
    const globals = `daemon off; pid nginx.pid; error_log stderr notice; error_log ${log};`
    const child = new Child(findProgram('nginx'), ['-p', cluster.folder, '-c', file, '-e', 'stderr', '-g', globals])
    // SIGKILL would leave its workers running.
    cluster.onStop(() => child.stop('SIGTERM'))
    await child.untilPrinted(/start worker process \d/)
    return proxyOn(port, () => child.output + readFileSync(log, 'utf8'))
  },

  async Caddy(cluster, ports) {
    const port = await freePort()
    const file = join(cluster.folder, 'Caddyfile')
    writeFileSync(file, example('caddy/Caddyfile', [/^\{\$YRELAY_SITE\} \{/m, '$&\nbind 127.0.0.1']))
    const servers = ports.map((each) => `127.0.0.1:${each}`).join(' ')
    const env = { HOME: cluster.folder, YRELAY_SITE: `:${port}`, YRELAY_SERVERS: servers }
    const child = new Child(findProgram('caddy'), ['run', '--config', file], { env })
    cluster.onStop(() => child.stop())
    await child.untilPrinted(/serving initial configuration/)
    return proxyOn(port, () => child.output)
  },
}

function proxyOn(port, logs) {
  const untilLogged = (text) => until(() => logs().includes(text), { interval: 20 })
  return { port, url: `ws://127.0.0.1:${port}`, http: `http://127.0.0.1:${port}`, logs, untilLogged }
}
