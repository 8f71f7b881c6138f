import { STATUS_CODES } from 'node:http'
import type { Duplex } from 'node:stream'
import { RateLimited, refusalFor } from '../../shared/errors.ts'

export function refuseUpgrade(stream: Duplex, error: unknown): void {
  const { status, reason } = refusalFor(error)
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'Connection: close',
    'Content-Type: text/plain; charset=utf-8',
    `Content-Length: ${Buffer.byteLength(reason)}`,
  ]
  if (error instanceof RateLimited) head.push(`Retry-After: ${error.retryAfter}`)
  stream.end(`${head.join('\r\n')}\r\n\r\n${reason}`, () => stream.destroy())
}
