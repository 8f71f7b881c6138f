import { ByteReader } from '../../shared/bytes/reader.ts'
import { ByteWriter } from '../../shared/bytes/writer.ts'
import { explain } from '../../shared/errors.ts'
import type { Context } from '../context.ts'

/** What servers tell each other over pub/sub. The numbers go over the wire, so they can only be added to. */
export const NewsType = {
  /** To every process: the sender is alive. */
  heartbeat: 1,
  /** The sender has just opened the room, and wants to know who is in it. */
  hello: 2,
  presence: 3,
  stateless: 4,
} as const

export interface News {
  type: number
  server: string
  body: Uint8Array
}

/** News may be lost. Each kind is repeated, or asked for again after an interruption. */
export function announce({ log, logger, serverId }: Context, room: string, type: number, body?: Uint8Array): void {
  const writer = new ByteWriter().byte(type).string(serverId)
  log.broadcast(room, (body ? writer.range(body) : writer).toBytes()).catch((error: unknown) => {
    logger.debug({ room, cause: explain(error) }, 'News did not reach the other servers')
  })
}

/** Calls `listener` unless the news is this server's own. */
export function hear({ logger, serverId }: Context, message: Uint8Array, listener: (news: News) => void): void {
  try {
    const reader = new ByteReader(message, 'broadcast')
    const [type, server] = [reader.byte(), reader.string()]
    if (server !== serverId) listener({ type, server, body: message.subarray(reader.offset) })
  } catch (error) {
    logger.warn({ cause: explain(error) }, 'Ignored a broadcast that cannot be used')
  }
}
