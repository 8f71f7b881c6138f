import type { RedisNode } from './node.ts'

/** The settings of a Redis server under which it can lose edits. */
export async function risksOf({ commands }: RedisNode): Promise<string[]> {
  // Hosted services refuse CONFIG, but not INFO.
  const info = await commands
    .send((redis) => redis.info())
    .catch((error: unknown) => {
      if (error instanceof Error && error.cause instanceof Error && error.cause.message.startsWith('NOPERM'))
        return undefined
      throw error
    })
  if (info === undefined) return ['This Redis user may not run INFO, so eviction and persistence were not checked.']

  const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1]
  return [
    // The volatile policies evict only keys that expire, and ours do not.
    policy?.startsWith('allkeys') &&
      `Redis may evict unsaved edits: its maxmemory-policy is ${policy}. Set it to noeviction.`,
    /^aof_enabled:0/m.test(info) &&
      'Redis has no append-only persistence, so a restart can lose unsaved edits. Set appendonly yes.',
  ].filter((risk) => typeof risk === 'string')
}
