import { allowGrowth, Outgrown } from '../content/growth.ts'
import * as operations from '../content/operations.ts'
import type { Change, Reading, ReadRequest, RootInfo, WriteRequest } from '../content/requests.ts'
import { YrelayError } from '../errors.ts'

// Content on a thread. Bodies come and go as bytes, so that the main thread neither decodes nor copies them.

/** Every estimate has this much to spare. */
const SPARE_BYTES = 256 * 1024

/** A change whose body is not decoded yet. Its `charset` is UTF-8 unless it is given. */
export type Encoded<Each = Change> = Each extends Change ? Omit<Each, 'body'> & { charset?: string } : never

export interface WriteInput extends Pick<WriteRequest, 'root' | 'editor' | 'ifMatch'> {
  change: Encoded
  body: Uint8Array
  /** The root must have none of these tags. With `*` it must be empty. */
  ifNoneMatch?: string[]
}

export type EncodedReading = Omit<Reading, 'body'> & { body: Uint8Array }

export function listRoots(state: Uint8Array): RootInfo[] {
  return operations.listRoots(state)
}

export function readRoot({ state, ...request }: ReadRequest & { state: Uint8Array }): EncodedReading {
  const reading = operations.readRoot(state, request)
  return { ...reading, body: new TextEncoder().encode(reading.body) }
}

/** If it needs more than `growth` bytes beyond its estimate, it gives how many it has found to need so far. */
export function writeRoot(
  input: WriteInput & { state: Uint8Array; growth: number } & Pick<WriteRequest, 'base' | 'baseName'>,
): Uint8Array | undefined | number {
  const { state, body, change, ifNoneMatch, growth, ...request } = input
  if (ifNoneMatch && matches(state, request, ifNoneMatch))
    throw new YrelayError('precondition-failed', 'The root has content that If-None-Match rules out')
  const { charset, ...kind } = change
  const decoded = { ...request, change: { ...kind, body: decode(body, charset) } }
  try {
    return allowGrowth(SPARE_BYTES + growth, () => operations.writeRoot(state, decoded).update)
  } catch (error) {
    if (error instanceof Outgrown) return error.bytes
    throw error
  }
}

function matches(state: Uint8Array, { root, editor }: Omit<ReadRequest, 'format'>, tags: string[]): boolean {
  if (tags.includes('*')) return listRoots(state).some(({ name, kind }) => name === root && kind !== 'empty')
  return tags.includes(operations.readRoot(state, { root, editor, format: 'json' }).tag)
}

/** As in a browser, a byte order mark counts before a declared charset, and is not part of the text. */
function decode(body: Uint8Array, declared = 'utf-8'): string {
  const start = Buffer.from(body.subarray(0, 3)).toString('hex')
  const marks = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' }
  const charset = Object.entries(marks).find(([mark]) => start.startsWith(mark))?.[1] ?? declared
  try {
    // As a stream, since some versions of Node.js otherwise take Windows-1252 for ISO 8859-1, and lose its quotes and €.
    const decoder = new TextDecoder(charset, { fatal: true })
    return decoder.decode(body, { stream: true }) + decoder.decode()
  } catch {
    throw new YrelayError(
      'invalid-request',
      `The body is not ${charset.toUpperCase()}. Send it as UTF-8, or name its charset`,
    )
  }
}
