import { isIP } from 'node:net'
import { unescape } from 'node:querystring'
import type { RedisOptions } from 'ioredis'

const REDIS_PORT = 6379
const SENTINEL_PORT = 26379

export function nodeOptions(text: string): RedisOptions {
  const url = new URL(text)
  const { host, port } = addressOf(url, REDIS_PORT)
  return {
    host,
    port,
    username: decode(url.username),
    password: decode(url.password),
    db: Number(url.pathname.slice(1) || url.searchParams.get('db')),
    // Private networks are often IPv6 only, and ioredis would look up IPv4 alone.
    family: 0,
    // Hosted services route by the server's name, which Node does not send by itself.
    tls: url.protocol === 'rediss:' ? { servername: isIP(host) ? undefined : host } : undefined,
  }
}

/** The URLs are the Sentinels'. Their credentials are for the Redis that those name. */
export function sentinelOptions(urls: readonly [string, ...string[]], name: string): RedisOptions {
  const { username, password, db, family, tls } = nodeOptions(urls[0])
  const { searchParams } = new URL(urls[0])
  return {
    name,
    sentinels: urls.map((url) => addressOf(new URL(url), SENTINEL_PORT)),
    username,
    password,
    db,
    family,
    sentinelUsername: searchParams.get('sentinelUsername') ?? undefined,
    sentinelPassword: searchParams.get('sentinelPassword') ?? undefined,
    sentinelCommandTimeout: 2000,
    failoverDetector: true,
    ...(tls && { tls: {}, sentinelTLS: {}, enableTLSForSentinelMode: true }),
  }
}

function addressOf({ hostname, port }: URL, defaultPort: number): { host: string; port: number } {
  return { host: hostname.replace(/^\[|\]$/g, '') || 'localhost', port: Number(port || defaultPort) }
}

/** A password with a bare `%` in it is taken as it stands. */
function decode(text: string): string | undefined {
  return unescape(text) || undefined
}
