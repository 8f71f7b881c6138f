import { setImmediate as nextTurn } from 'node:timers/promises'

let last: Promise<void> = Promise.resolve()

/**
 * Resolves in a turn of the event loop that no other caller gets, so that sockets are read in between.
 * Awaited before each millisecond or so of heavy work, it keeps any amount of that from holding up other rooms.
 */
export function ownTurn(): Promise<void> {
  return (last = last.then(() => nextTurn()))
}
