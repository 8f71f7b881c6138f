import { byteLength, ByteWriter, type Chunks } from '../../shared/bytes/writer.ts'

const FINAL_BINARY_FRAME = 0x82
const MAX_REASON_BYTES = 123

/** One binary WebSocket message (RFC 6455, section 5.2). A server does not mask, so all sockets can share it. */
export function frame(payload: Chunks): Chunks {
  const length = byteLength(payload)
  const writer = new ByteWriter().byte(FINAL_BINARY_FRAME)
  const lengthBytes = length < 126 ? 0 : length < 65536 ? 2 : 8
  writer.byte(lengthBytes === 0 ? length : lengthBytes === 2 ? 126 : 127)
  for (let index = lengthBytes - 1; index >= 0; index--) writer.byte(Math.floor(length / 256 ** index) % 256)
  return writer.append(payload).toChunks()
}

/** As much as fits in a close frame, cut between characters. */
export function closeReason(reason: string): Buffer {
  const bytes = Buffer.alloc(MAX_REASON_BYTES)
  return bytes.subarray(0, bytes.write(reason))
}
