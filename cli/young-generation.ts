import { setFlagsFromString } from 'node:v8'

const THREAD_MEGABYTES = 8

/**
 * Stops V8 from growing the space for new objects. It would after any rush of joins, by as much as thousands of rooms
 * take, and a relay, whose objects live either for a moment or for hours, gains nothing by it.
 */
export function keepYoungGenerationSmall(): void {
  const isSetByUser = /semi[-_]space/.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '))
  if (isSetByUser) return
  // V8 reads the first flag whenever the space is full, and the second when a thread starts. Heavy work needs the space.
  setFlagsFromString('--semi-space-growth-factor=1')
  setFlagsFromString(`--min-semi-space-size=${THREAD_MEGABYTES}`)
}
