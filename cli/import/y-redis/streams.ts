import { unescape } from 'node:querystring'
import { ByteReader } from '../../../shared/bytes/reader.ts'
import { RedisServers } from '../../../shared/log/redis/servers.ts'
import type { Logger } from '../../../shared/logger.ts'
import { merge, scan, type Update } from '../../../shared/update/index.ts'
import { redisTls } from '../../services.ts'
import type { Settings } from '../../settings/schema.ts'
import type { Part } from '../source.ts'
import { keyOf, type Address } from './stores.ts'

const PAGE_SIZE = 500
const [SYNC, AWARENESS] = [0, 1]
const STEP_1 = 0

/** The edits that y-redis has in Redis, one stream for each document. */
export class OldStreams {
  readonly #servers: RedisServers
  readonly #prefix: string

  constructor(url: readonly string[], settings: Settings, logger: Logger) {
    // y-redis runs on one server, which Sentinel may name.
    this.#servers = new RedisServers(
      {
        url: settings.REDIS_CLUSTER ? url.slice(0, 1) : url,
        sentinelName: settings.REDIS_SENTINEL_NAME,
        tls: redisTls(settings),
      },
      logger,
    )
    this.#prefix = `${settings.REDIS_PREFIX}:room:`
  }

  /** May give one twice. */
  async *addresses(): AsyncGenerator<Address> {
    const pattern = `${this.#prefix.replace(/[\\*?[\]]/g, '\\$&')}*`
    let cursor = '0'
    do {
      const [next, keys] = await this.#call<[Buffer, Buffer[]]>(
        'scan',
        cursor,
        'MATCH',
        pattern,
        'COUNT',
        PAGE_SIZE,
        'TYPE',
        'stream',
      )
      for (const key of keys) {
        const [path, docid, ...more] = key.toString().slice(this.#prefix.length).split(':')
        if (path && docid && more.length === 0) yield { path: unescape(path), docid: unescape(docid) }
      }
      cursor = next.toString()
    } while (cursor !== '0')
  }

  async read(address: Address): Promise<Part[]> {
    const key = this.#prefix + keyOf(address, ':')
    const parts: Part[] = []
    for (let from = '-'; ;) {
      const entries = await this.#call<[Buffer, Buffer[]][]>('xrange', key, from, '+', 'COUNT', PAGE_SIZE)
      for (const [id, [, message]] of entries) {
        if (message && message[0] !== AWARENESS)
          parts.push({ label: `entry ${String(id)} in Redis`, bytes: message.length, read: () => updateIn(message) })
        from = `(${String(id)}`
      }
      if (entries.length < PAGE_SIZE) return parts
    }
  }

  #call<Reply>(command: string, ...args: (string | number)[]): Promise<Reply> {
    return this.#servers.router.send(0, ({ commands }) =>
      commands.send((redis) => redis.callBuffer(command, ...args)),
    ) as Promise<Reply>
  }
}

function updateIn(message: Uint8Array): Update {
  const reader = new ByteReader(message, 'message')
  if (reader.uint() !== SYNC) reader.fail('it is neither an edit nor presence')
  return reader.uint() === STEP_1 ? merge([]) : scan(reader.buffer())
}
