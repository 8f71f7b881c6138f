import { setTimeout as sleep } from 'node:timers/promises'

const aWhile = (random) => sleep(100 + random.below(700))

function restart(signal) {
  return async (process, { random }) => {
    const code = await process.child.stop(signal)
    // A process that has only just been started has no handler yet, and nothing to lose.
    if (signal === 'SIGTERM' && code !== 0 && code !== signal)
      throw new Error(`Exit code ${code}:\n${process.child.output}`)
    process.child.wasStopped = true
    await sleep(random.below(200))
    await process.start()
  }
}

function breakLink(name, mode) {
  return async ({ links }, { random }) => {
    links[name].mode = mode
    if (mode === 'down') links[name].cut()
    await aWhile(random)
    links[name].mode = 'up'
  }
}

async function pause({ child }, { random }) {
  child.signal('SIGSTOP')
  // Sometimes for longer than a worker's lease.
  await sleep(random.below(1500))
  child.signal('SIGCONT')
}

const anyProcess = ({ world }) => world.processes
const servers = ({ world }) => world.servers
const workers = ({ world }) => world.processes.filter(({ role }) => role === 'worker')
const redis = ({ world }) => [world]

/** Each strikes one of its `targets`, and has mended it when it resolves. One that `losesData` takes entries out of the log. */
export const FAULTS = {
  'kill a process': { targets: anyProcess, strike: restart('SIGKILL') },
  'kill a worker': { targets: workers, strike: restart('SIGKILL') },
  'stop a process': { targets: anyProcess, strike: restart('SIGTERM') },
  'pause a process': { targets: anyProcess, strike: pause },
  'cut off clients': { targets: servers, strike: breakLink('clients', 'down') },
  'stall clients': { targets: servers, strike: breakLink('clients', 'stalled') },
  'cut a link to Redis': { targets: anyProcess, strike: breakLink('redis', 'down') },
  'stall a link to Redis': { targets: anyProcess, strike: breakLink('redis', 'stalled') },
  "lose Redis's answers": { targets: anyProcess, strike: breakLink('redis', 'lossy') },
  'fail store calls before they take effect': { targets: anyProcess, strike: breakLink('store', 'down') },
  'fail store calls after they take effect': { targets: anyProcess, strike: breakLink('store', 'lossy') },
  "fail a worker's store calls": { targets: workers, strike: breakLink('store', 'down') },
  'stall the store': { targets: anyProcess, strike: breakLink('store', 'stalled') },

  'go offline': {
    targets: ({ typists }) => typists,
    async strike({ client }, { random }) {
      client.connection.disconnect()
      await aWhile(random)
      await client.goOffline()
      client.connection.connect()
    },
  },

  'restart Redis': {
    targets: redis,
    async strike(world, { random }) {
      await world.redis.kill()
      await aWhile(random)
      await world.redis.start()
    },
  },
  'fail Redis over': {
    targets: redis,
    losesData: true,
    strike: (world, { random }) => world.failOver(() => sleep(random.below(150))),
  },
  'empty Redis': { targets: redis, losesData: true, strike: (world) => world.redis.call('FLUSHALL') },
}
