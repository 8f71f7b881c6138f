import { randomInt } from 'node:crypto'
import { ByteWriter } from '../bytes/writer.ts'

const CLIENT_BYTES = 5
const made = new Map<number, Uint8Array>()

/**
 * A valid update of about this size that does nothing: it names clients, and deletes nothing of any.
 * Their IDs are random, so that a proxy cannot compress it away.
 */
export function padding(bytes: number): Uint8Array {
  const known = made.get(bytes)
  if (known) return known
  const clients = Math.floor(bytes / CLIENT_BYTES)
  const writer = new ByteWriter().uint(0).uint(clients)
  for (let left = clients; left > 0; left--) writer.uint(randomInt(2 ** 21, 2 ** 28)).uint(0)
  return made.set(bytes, writer.toBytes()).get(bytes)!
}
