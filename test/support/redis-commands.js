/** The commands that these servers run during `work`, by name, with those inside scripts. */
export async function commandsDuring(servers, work) {
  await Promise.all(servers.map((redis) => redis.call('CONFIG', 'RESETSTAT')))
  await work()
  const counts = {}
  for (const redis of servers) {
    const stats = await redis.call('INFO', 'commandstats')
    for (const [, name, calls] of stats.matchAll(/cmdstat_(\S+):calls=(\d+)/g)) {
      // Less the counting's own: the reset, and the greeting of the connection that asks.
      const count = Number(calls) - (name === 'info' ? 1 : 0)
      if (count > 0 && !/^(config|client)/.test(name)) counts[name] = (counts[name] ?? 0) + count
    }
  }
  return counts
}
