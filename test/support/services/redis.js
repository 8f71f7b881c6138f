import { Redis } from 'ioredis'
import { Child, freePort, temporaryFolder } from './child.js'

/** A redis-server of one's own. `settings` are as in redis.conf. */
export async function startRedis(settings = {}) {
  const folder = temporaryFolder()
  const port = await freePort()
  const config = { bind: '127.0.0.1', port, dir: folder.path, save: '', ...settings }
  const args = Object.entries(config).flatMap(([name, value]) => [`--${name}`, ...[value].flat().map(String)])

  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    args,
    child: undefined,

    async start() {
      redis.child = new Child('redis-server', redis.args)
      await redis.child.untilPrinted(/Ready to accept connections/i)
    },

    kill: () => redis.child.stop(),

    /** On a connection of its own, so that it works across restarts. */
    async call(...command) {
      const client = new Redis({ host: '127.0.0.1', port, retryStrategy: null, lazyConnect: true })
      await client.connect()
      try {
        return await client.call(...command)
      } finally {
        client.disconnect()
      }
    },

    async stop() {
      await redis.kill()
      folder.remove()
    },
  }
  await redis.start()
  return redis
}
