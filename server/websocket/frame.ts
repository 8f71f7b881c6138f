import { split } from '../../shared/bytes/split.ts'
import { byteLength, type Chunks } from '../../shared/bytes/writer.ts'

const FINAL = 0x80
const [CONTINUATION, BINARY, PING] = [0x0, 0x2, 0x9]
/** Up to this, a payload is copied behind its header, so that it leaves in one plain write. */
const SMALL_BYTES = 4096
const MAX_REASON_BYTES = 123

/** Handing this much to the kernel takes well under a millisecond. */
export const FRAGMENT_BYTES = 512 * 1024

/** Binary WebSocket messages as they go on the wire, in fragments. A server does not mask, so all sockets can share it. */
export type Frame = readonly Chunks[]

/** A long message is cut into fragments, between which a ping or a close may go (RFC 6455, section 5.4). */
export function frame(payload: Chunks): Frame {
  const length = byteLength(payload)
  if (length <= FRAGMENT_BYTES) return [fragment(FINAL | BINARY, payload, length)]
  const parts = [...split(payload, FRAGMENT_BYTES)]
  return parts.map((part, index) => {
    const flags = (index === 0 ? BINARY : CONTINUATION) | (index === parts.length - 1 ? FINAL : 0)
    return fragment(flags, part, byteLength(part))
  })
}

/** Unlike ws's own, this one can wait in line behind messages. */
export function ping(text: string): Frame {
  return [fragment(FINAL | PING, [Buffer.from(text)], Buffer.byteLength(text))]
}

/** As much as fits in a close frame, cut between characters. */
export function closeReason(reason: string): Buffer {
  const bytes = Buffer.alloc(MAX_REASON_BYTES)
  return bytes.subarray(0, bytes.write(reason))
}

function fragment(flags: number, payload: Chunks, length: number): Chunks {
  const lengthBytes = length < 126 ? 0 : length < 65536 ? 2 : 8
  const isCopied = length <= SMALL_BYTES
  const bytes = Buffer.allocUnsafe(2 + lengthBytes + (isCopied ? length : 0))
  bytes[0] = flags
  bytes[1] = lengthBytes === 0 ? length : lengthBytes === 2 ? 126 : 127
  let offset = 2
  for (let index = lengthBytes - 1; index >= 0; index--) bytes[offset++] = Math.floor(length / 256 ** index) % 256
  if (!isCopied) return [bytes, ...payload]
  for (const chunk of payload) {
    bytes.set(chunk, offset)
    offset += chunk.length
  }
  return [bytes]
}
