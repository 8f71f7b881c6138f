// The bodies of POST …/sync. The layout is described in docs/http-fallback.md.
import { concat } from '../browser/concat.ts'

const HEAD = [...new TextEncoder().encode('YRS'), 1]
const KINDS = { sync: 0, poll: 1, update: 2, answer: 3 } as const
const [READ_ONLY, MUST_SYNC, DROPPED] = [1, 2, 4]

export const NOTHING: Uint8Array = new Uint8Array()

export interface Reply {
  isReadOnly: boolean
  mustSync: boolean
  isDropped: boolean
  generation: number
  cursor: Uint8Array
  receipt: Uint8Array
  stateVector: Uint8Array
  presence: Uint8Array
  updates: Uint8Array[]
}

export function encodeRequest(kind: keyof typeof KINDS, ...fields: (number | Uint8Array)[]): Uint8Array<ArrayBuffer> {
  const parts = fields.flatMap((field) => (typeof field === 'number' ? [uint(field)] : [uint(field.length), field]))
  return concat([HEAD, [KINDS[kind]], ...parts])
}

/** Throws unless the bytes are one whole reply. */
export function decodeReply(bytes: Uint8Array): Reply {
  let offset = 0
  function fail(): never {
    throw new Error('The reply is not from a yrelay server, or is cut off')
  }
  function readUint(): number {
    for (let value = 0, scale = 1; ; scale *= 0x80) {
      const byte = bytes[offset++] ?? fail()
      value += (byte & 0x7f) * scale
      if (byte < 0x80) return value
    }
  }
  function readBytes(): Uint8Array {
    const length = readUint()
    return length <= bytes.length - offset ? bytes.subarray(offset, (offset += length)) : fail()
  }

  for (const byte of HEAD) if (bytes[offset++] !== byte) fail()
  const flags = readUint()
  const reply: Reply = {
    isReadOnly: (flags & READ_ONLY) !== 0,
    mustSync: (flags & MUST_SYNC) !== 0,
    isDropped: (flags & DROPPED) !== 0,
    generation: readUint(),
    cursor: readBytes().slice(),
    receipt: readBytes().slice(),
    stateVector: readBytes(),
    presence: readBytes(),
    updates: [],
  }
  for (let left = readUint(); left > 0; left--) reply.updates.push(readBytes())
  return offset === bytes.length ? reply : fail()
}

function uint(value: number): number[] {
  return value < 0x80 ? [value] : [(value % 0x80) | 0x80, ...uint(Math.floor(value / 0x80))]
}
