import { setTimeout as sleep } from 'node:timers/promises'
import { fillRedis } from './full-redis.js'
import { restoreVersion } from './restores.js'

const aWhile = (random) => sleep(100 + random.below(700))

function restart(signal) {
  return async (process, { random }) => {
    await process.stop(signal)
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

function reload(options) {
  return async (typist, { random }) => {
    // Half of the copies hold edits that no server has.
    if (random.chance(0.5)) {
      await typist.client.goOffline()
      typist.edit(random)
    }
    await typist.reload(random, options)
  }
}

const anyProcess = ({ world }) => world.processes
const servers = ({ world }) => world.servers
const workers = ({ world }) => world.workers
const redis = ({ world }) => [world]
const typists = (run) => run.typists
const sharedSockets = (run) => run.sharedSockets

/**
 * Each strikes one of its `targets`, and has mended it when it resolves. Meanwhile no other fault strikes that target,
 * nor those that it `alsoHolds`. One that `losesData` takes entries out of the log.
 */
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
    targets: typists,
    async strike({ client }, { random }) {
      client.connection.disconnect()
      await aWhile(random)
      await client.goOffline()
      client.connection.connect()
    },
  },
  'reload, and read the local copy before connecting': { targets: typists, strike: reload({ copyFirst: true }) },
  'reload, and read the local copy after connecting': { targets: typists, strike: reload({ copyFirst: false }) },
  'reopen a document': {
    targets: sharedSockets,
    strike: (socket, { random }) => socket.reopen(random, { offline: false }),
  },
  'reopen a document while offline': {
    targets: sharedSockets,
    strike: (socket, { random }) => socket.reopen(random, { offline: true }),
  },

  // These hold Redis, so that it loses no data meanwhile: a restore cannot take account of one that is lost for a while.
  'restore a version': { targets: redis, strike: (world, turn) => restoreVersion(world, turn, 1) },
  'restore a version on two servers at once': {
    targets: redis,
    strike: (world, turn) => restoreVersion(world, turn, 2),
  },

  'fill Redis': { targets: redis, strike: fillRedis },
  'fill Redis, and restart the workers': {
    targets: redis,
    alsoHolds: workers,
    strike: (world, turn) => fillRedis(world, turn, world.workers),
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
