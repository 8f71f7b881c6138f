import { createHash } from 'node:crypto'
import type { Backends } from '../../backends.ts'
import { join } from '../../bytes/writer.ts'
import { withLog, YrelayError } from '../../errors.ts'
import { nameAt, orderOf, prefixOfDocument, prefixOfGeneration } from '../../segments/keys.ts'
import { Slots } from '../../segments/slots.ts'
import type { Whole } from '../../segments/whole.ts'
import { encodeInSlices, scanInSlices, type Update } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { checkStillThere } from '../delete.ts'
import { fingerprint } from '../read.ts'

// A pin is a stored copy of a document as someone has read it, so that a later write can tell their changes from those of
// others. Its name is the write's base. The layout is described in docs/formats.md.

const FORMAT_VERSION = 1
export const PIN_LIFETIME = 60 * 60_000
/** A room over either limit loses the pins that were asked for longest ago, but never the newest few. */
export const MOST_PINS = 128
const MOST_BYTES = 256 * 1024 * 1024
const FEWEST_PINS = 4
/** A pin this near its end may be in the middle of being removed, so its copy is not shared. */
const LAST_MINUTES = 5 * 60_000

const KEY = /\/([0-9a-f]{32})(?:-(\d+)\.copy|\.renewed)\/\d{14}-[0-9a-f]{16}$/

interface Pin {
  base: string
  /** When it was last asked for, by the log's clock. */
  time: number
  /** Of its copy. One whose copy is gone has none. */
  bytes?: number
  keys: string[]
}

/** Gives the base. Those who pin the same state get the same one, and share one copy. */
export async function pin(backends: Backends, room: string, whole: Whole): Promise<string> {
  const { blobs } = backends.segments
  const prefix = prefixOfGeneration('pins', room, whole.generation)
  const base = createHash('sha256')
    .update(`${await fingerprint(whole)} ${room}`)
    .digest('hex')
    .slice(0, 32)
  const [now, pins] = await Promise.all([timeIn(backends, room), listPins(backends, prefix)])
  const same = pins.find((other) => other.base === base)
  const others = pins.filter((other) => other !== same)

  let bytes = same && now - same.time < PIN_LIFETIME - LAST_MINUTES ? same.bytes : undefined
  if (bytes === undefined) {
    const copy = join([Uint8Array.of(FORMAT_VERSION), ...(await encodeInSlices(whole.update))])
    bytes = copy.length
    await blobs.put(`${prefix}${base}-${bytes}.copy/${nameAt(now)}`, copy)
    await blobs.delete(same?.keys ?? [])
  } else {
    await blobs.put(`${prefix}${base}.renewed/${nameAt(Math.max(now, same!.time + 1))}`, new Uint8Array())
    await blobs.delete(same!.keys.filter((key) => key.startsWith(`${prefix}${base}.renewed/`)))
  }
  await blobs.delete(surplusOf([{ base, time: now, bytes, keys: [] }, ...others], now).flatMap(({ keys }) => keys))
  await checkStillThere(backends, room, whole.generation)
  return base
}

/** The document as it was pinned. Throws `conflict` for a base that is unknown or has expired. */
export async function readPin(
  backends: Backends,
  job: Job,
  room: string,
  generation: number,
  base: string,
): Promise<Update> {
  const prefix = prefixOfGeneration('pins', room, generation)
  const [found] = /^[0-9a-f]{32}$/.test(base) ? await listPins(backends, prefix + base) : []
  if (found?.bytes === undefined || isExpired(found, await timeIn(backends, room))) throw unknownBase()
  job.willLoad({ atLeast: found.bytes, atMost: 2 * found.bytes })
  const update = await new Slots(backends.segments.blobs, prefix).get(`${base}-${found.bytes}.copy`, decodeCopy)
  if (!update) throw unknownBase()
  return scanInSlices(update)
}

/** Of all generations, since a server of the first release leaves pins behind when it deletes a document. */
export async function removeExpiredPins(backends: Backends, room: string): Promise<void> {
  const pins = await listPins(backends, prefixOfDocument('pins', room))
  const now = await timeIn(backends, room)
  await backends.segments.blobs.delete(pins.flatMap((pin) => (isExpired(pin, now) ? pin.keys : [])))
}

function unknownBase(): YrelayError {
  return new YrelayError('conflict', 'The base is unknown or has expired. Read the content again, with a pin')
}

/** Newest first. */
async function listPins({ segments }: Backends, prefix: string): Promise<Pin[]> {
  const pins = new Map<string, Pin>()
  for (const key of await segments.blobs.list(prefix)) {
    const [, base, bytes] = KEY.exec(key) ?? []
    if (base === undefined) continue
    const pin = pins.get(base) ?? { base, time: 0, keys: [] }
    pins.set(base, pin)
    pin.keys.push(key)
    if (bytes !== undefined && (pin.bytes === undefined || orderOf(key) > pin.time)) pin.bytes = Number(bytes)
    pin.time = Math.max(pin.time, orderOf(key))
  }
  return [...pins.values()].sort((a, b) => b.time - a.time)
}

function surplusOf(newestFirst: Pin[], now: number): Pin[] {
  let bytes = 0
  return newestFirst.filter((pin, index) => {
    bytes += pin.bytes ?? 0
    return isExpired(pin, now) || index >= MOST_PINS || (index >= FEWEST_PINS && bytes > MOST_BYTES)
  })
}

function isExpired({ time }: Pin, now: number): boolean {
  return now - time > PIN_LIFETIME
}

function timeIn({ log }: Backends, room: string): Promise<number> {
  return withLog(log.time(room))
}

function decodeCopy(copy: Uint8Array): Uint8Array {
  if (copy[0] !== FORMAT_VERSION) throw new Error(`its format, version ${copy[0]}, needs a newer yrelay`)
  return copy.subarray(1)
}
