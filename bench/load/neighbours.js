import { once } from 'node:events'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { Audience, rooms } from './typing.js'

const PER_SECOND = 100

/** Two people at work in a room next door. They have their own thread, so that the rest of the load does not delay them. */
export async function startNeighbours(endpoint) {
  const thread = new Worker(new URL(import.meta.url), { workerData: endpoint })
  await once(thread, 'message')
  return {
    /** Gives their worst delay, in milliseconds. */
    async stop() {
      thread.postMessage('stop')
      const [worst] = await once(thread, 'message')
      await thread.terminate()
      return worst
    },
  }
}

if (!isMainThread) {
  const audience = await new Audience().enter([workerData], rooms(1, 2, 2, 'next-door'))
  await audience.type({ perSecond: 1000, seconds: 1 })
  await audience.settle()
  const stop = new AbortController()
  parentPort.once('message', () => stop.abort())
  parentPort.postMessage('ready')
  await audience.type({ perSecond: PER_SECOND, signal: stop.signal })
  parentPort.postMessage((await audience.settle()).worst)
}
