import { gate, until } from './until.js'

/** Makes each append to a watched log wait until the test lets it through. */
export function holdAppends(log) {
  const waiting = []
  log.faults.append = async (append) => {
    const { open, opened } = gate()
    waiting.push(open)
    await opened
    return append()
  }
  return {
    untilHeld: () => until(() => waiting.length > 0),
    releaseOne: () => waiting.shift()(),
    releaseAll() {
      delete log.faults.append
      for (const open of waiting.splice(0)) open()
    },
  }
}
