import { unescape } from 'node:querystring'
import type { ConnectionOptions } from 'node:tls'
import type { RedisOptions } from 'ioredis'
import { YrelayError } from '../../errors.ts'
import { servernameOf, tlsOptions, type RedisTls } from './tls.ts'

const REDIS_PORT = 6379
const SENTINEL_PORT = 26379

export interface RedisAddress {
  /** `redis://` or `rediss://`. Several are the first servers to try of a Cluster, or the Sentinels. */
  url: string | readonly string[]
  /** Needs Redis 7. */
  cluster?: boolean
  sentinelName?: string
  tls?: RedisTls
}

/** Gives ioredis's options for the one server, or for each of a Cluster's first. */
export function readAddress({ url, cluster, sentinelName, tls }: RedisAddress): {
  servers: [RedisOptions, ...RedisOptions[]]
  database: number
} {
  const texts = [url].flat()
  if (texts.length === 0 || !texts.every((text) => URL.canParse(text))) throw invalid('Redis needs a URL')
  const urls = texts.map((text) => new URL(text))
  const [first, ...others] = urls as [URL, ...URL[]]
  if (others.length > 0 && !cluster && !sentinelName) {
    throw invalid('Several Redis URLs need a Cluster or the name of a Sentinel group')
  }
  const database = databaseOf(urls)
  if (cluster && database !== 0) {
    throw invalid('A Redis Cluster has only database 0; keep deployments apart with REDIS_PREFIX')
  }

  const shared = tlsOptions(urls, tls)
  const optionsOf = (url: URL): RedisOptions => nodeOptions(url, database, shared)
  if (cluster || !sentinelName) return { servers: [optionsOf(first), ...others.map(optionsOf)], database }

  // The URLs are the Sentinels'. Their credentials are for the Redis that those name.
  const { username, password, family } = optionsOf(first)
  const options: RedisOptions = {
    name: sentinelName,
    sentinels: urls.map((url) => addressOf(url, SENTINEL_PORT)),
    username,
    password,
    db: database,
    family,
    sentinelUsername: first.searchParams.get('sentinelUsername') ?? undefined,
    sentinelPassword: first.searchParams.get('sentinelPassword') ?? undefined,
    sentinelCommandTimeout: 2000,
    failoverDetector: true,
    ...(first.protocol === 'rediss:' && { tls: shared, sentinelTLS: shared, enableTLSForSentinelMode: true }),
  }
  return { servers: [options], database }
}

function nodeOptions(url: URL, database: number, tls: ConnectionOptions): RedisOptions {
  const { host, port } = addressOf(url, REDIS_PORT)
  return {
    host,
    port,
    username: decode(url.username),
    password: decode(url.password),
    db: database,
    // Private networks are often IPv6 only, and ioredis would look up IPv4 alone.
    family: 0,
    tls: url.protocol === 'rediss:' ? { ...tls, servername: servernameOf(host) } : undefined,
  }
}

/** The text is not quoted: after a bare `/` in a password, it is the rest of that password. */
function databaseOf(urls: URL[]): number {
  const named = urls.flatMap(({ pathname, searchParams }) => [pathname.slice(1), ...searchParams.getAll('db')])
  if (!named.every((text) => /^\d{0,9}$/.test(text))) {
    throw invalid('The database in a Redis URL must be a number, as in redis://host:6379/1')
  }
  const [database = 0, ...others] = new Set(named.filter(Boolean).map(Number))
  if (others.length > 0) throw invalid(`Redis is given two databases, ${database} and ${others[0]}`)
  return database
}

function addressOf({ hostname, port }: URL, defaultPort: number): { host: string; port: number } {
  return { host: hostname.replace(/^\[|\]$/g, '') || 'localhost', port: Number(port || defaultPort) }
}

/** A password with a bare `%` in it is taken as it stands. */
function decode(text: string): string | undefined {
  return unescape(text) || undefined
}

function invalid(message: string): YrelayError {
  return new YrelayError('invalid-setting', message)
}
