import type { Socket } from 'node:net'
import type { Redis, RedisOptions, SentinelAddress } from 'ioredis'
import { explain } from '../../errors.ts'
import type { Logger } from '../../logger.ts'
import { isReply } from './refusals.ts'
import { servernameOf } from './tls.ts'

const NEEDLESS_PASSWORD = /no password is set|without any password configured/
const NO_USERS = /wrong number of arguments for 'auth'/
const WRONG_PASSWORD = /^(NOAUTH|WRONGPASS)/

/** Private in ioredis, which has no other way to a socket that is connecting, or to its clients of Sentinels. */
interface Connector {
  connect: (emit: unknown) => Promise<Socket>
  connectToSentinel: (address: SentinelAddress, options?: RedisOptions) => Redis
}

const connectorOf = (redis: Redis): Connector => (redis as unknown as { connector: Connector }).connector

/** An ioredis client that prints nothing to the console, and is never ready in another database than it was given. */
export async function createClient(options: RedisOptions, logger: Logger): Promise<Redis> {
  const { Redis } = await import('ioredis')
  const redis = new Redis({
    ...options,
    ...(options.enableTLSForSentinelMode && { natMap: withServername }),
    lazyConnect: true,
  })
  guardSockets(redis)
  guardHandshake(redis, logger)
  if (options.sentinels) guardSentinels(redis, logger)
  return redis
}

/** ioredis listens for a socket's first error only. TLS can raise a second, which would end the process. */
function guardSockets(redis: Redis): void {
  const connector = connectorOf(redis)
  const connect = connector.connect.bind(connector)
  connector.connect = (emit) => connect(emit).then((socket) => socket.on('error', () => socket.destroy()))
}

function guardHandshake(redis: Redis, logger: Logger): void {
  const send = redis.sendCommand.bind(redis)
  redis.sendCommand = (command, stream) => {
    if (redis.status !== 'connect') return send(command, stream)
    const { name, reject } = command
    command.reject = (error) => {
      if (!isReply(error) || WRONG_PASSWORD.test(error.message)) return reject(error)
      if (name === 'auth' && (NEEDLESS_PASSWORD.test(error.message) || NO_USERS.test(error.message))) {
        warnOnce(redis, logger, error, 'Redis did not use the credentials in its URL')
        return command.resolve('OK')
      }
      // The start and `check` warn of a user who may not run INFO.
      if (name === 'info' && error.message.startsWith('NOPERM')) return command.resolve('')
      if (name !== 'select') return reject(error)
      // ioredis would go on in database 0.
      redis.stream.destroy()
      reject(new Error(`database ${redis.options.db} was refused`, { cause: error }))
    }
    return send(command, stream)
  }
}

function guardSentinels(redis: Redis, logger: Logger): void {
  const connector = connectorOf(redis)
  const connect = connector.connectToSentinel.bind(connector)
  connector.connectToSentinel = ({ host, port }, options) => {
    const { sentinelTLS } = redis.options
    const tls = sentinelTLS && { ...sentinelTLS, servername: servernameOf(host) }
    const client = connect({ host, port }, { ...options, tls, lazyConnect: true })
    guardSockets(client)
    guardHandshake(client, logger)
    return client.on('error', (error) => warnOnce(client, logger, error, 'A Sentinel cannot be reached'))
  }
}

/** Sentinel names a server as `host:port`. What is returned goes to `tls.connect`. */
function withServername(address: string): { host: string; port: number; servername: string | undefined } {
  const colon = address.lastIndexOf(':')
  const host = address.slice(0, colon)
  return { host, port: Number(address.slice(colon + 1)), servername: servernameOf(host) }
}

const REPEAT_AFTER = 10 * 60_000
const warnedAt = new WeakMap<Logger, Map<string, number>>()

/** Each of a process's connections meets the same trouble, at each of its attempts. */
function warnOnce({ options }: Redis, logger: Logger, error: Error, message: string): void {
  const address = options.sentinels ? options.name : `${options.host}:${options.port}`
  const times = warnedAt.get(logger) ?? new Map<string, number>()
  warnedAt.set(logger, times)
  if (performance.now() - (times.get(message + address) ?? -Infinity) < REPEAT_AFTER) return
  times.set(message + address, performance.now())
  logger.warn({ address, cause: explain(error) }, message)
}
