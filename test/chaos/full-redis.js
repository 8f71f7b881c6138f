import { updateWith } from '../support/documents.js'
import { eventually } from './eventually.js'

/**
 * Leaves Redis over its `maxmemory` until the workers have saved all that it holds.
 * One room is written just before, and never again, so that no later save can make up for a lost notification.
 */
export async function fillRedis(world, { random, number }, restarted = []) {
  const room = `quiet/${number}`
  const untilNotified = world.webhook.expect(room, (doc) => doc.getText('text').toString() === 'last')
  for (const worker of restarted) await worker.stop('SIGKILL')
  const update = updateWith('last')
  await world.untilAnswered(() => random.pick(world.servers), 'PATCH', room, '', update)

  await world.redis.call('CONFIG', 'SET', 'maxmemory', '1')
  try {
    for (const worker of restarted) await worker.start()
    const isSaved = async (log) => (await log.backlog()).rooms === 0
    await world.withLog((log) => eventually(() => isSaved(log), 'The workers did not drain a full Redis'))
  } finally {
    await world.redis.call('CONFIG', 'SET', 'maxmemory', '0')
  }
  await untilNotified()
}
