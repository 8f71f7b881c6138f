import { startRedisCluster, startSentinel } from '../support/services/redis-groups.js'
import { testWith } from '../support/test.js'
import { expectOneCount } from './support.js'

const test = testWith({ store: 'SQLite' })
const ACL = ['resetkeys', '~y:yrelay:*', 'resetchannels', '&y:yrelay:*', '+@all', '-@dangerous', '+info']

test('a rate limit holds across servers on a Cluster, under the documented ACL', async ({ cluster }) => {
  const { masters, options } = await startRedisCluster(cluster)
  for (const master of masters) await master.call('ACL', 'SETUSER', 'default', ...ACL)
  await expectOneCount(cluster, () => cluster.openLog(options))
})

test('a rate limit holds across servers with Sentinel', async ({ cluster }) => {
  const { options } = await startSentinel(cluster)
  await expectOneCount(cluster, () => cluster.openLog(options))
})
