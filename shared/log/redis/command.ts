import type { Command, Redis } from 'ioredis'

export type Argument = string | number | Buffer

/**
 * Sends a command whose reply needs no converting, so that its strings are buffers.
 * It stands in for ioredis's own Command, which costs a keystroke more than all that a server does with it.
 * It lacks what `commandTimeout` would need, which yrelay never sets. package.json holds ioredis to one minor version for this.
 */
export function call(redis: Redis, name: string, args: readonly Argument[]): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const command = { name, args, resolve, reject, isTraced: true, toWritable: () => encode(name, args) }
    redis.sendCommand(command as unknown as Command)
  })
}

/** RESP: an array of strings, each after its length. */
function encode(name: string, args: readonly Argument[]): Buffer {
  const parts: (string | Buffer)[] = []
  let text = `*${args.length + 1}\r\n$${name.length}\r\n${name}\r\n`
  for (const arg of args) {
    if (typeof arg === 'object') {
      parts.push(`${text}$${arg.length}\r\n`, arg)
      text = '\r\n'
    } else {
      text += `$${Buffer.byteLength(String(arg))}\r\n${arg}\r\n`
    }
  }
  parts.push(text)

  let length = 0
  for (const part of parts) length += typeof part === 'string' ? Buffer.byteLength(part) : part.length
  const bytes = Buffer.allocUnsafe(length)
  let offset = 0
  for (const part of parts) {
    if (typeof part === 'string') offset += bytes.write(part, offset)
    else {
      bytes.set(part, offset)
      offset += part.length
    }
  }
  return bytes
}
