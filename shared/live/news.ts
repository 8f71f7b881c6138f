import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { explain } from '../errors.ts'
import type { Backends } from '../backends.ts'
import type { Log } from '../log/log.ts'
import { NewsQueue } from './news-queue.ts'

/** What servers tell each other over pub/sub. The numbers go over the wire, so they can only be added to. */
export const NewsType = {
  /** To every process: the sender is alive. */
  heartbeat: 1,
  /** The sender has just opened the room, and wants to know who is in it. */
  hello: 2,
  presence: 3,
  stateless: 4,
  /** Everyone's access is to be asked again. */
  recheck: 5,
  /** The answer to a roll call. */
  attendees: 6,
} as const

const HEAD_BYTES = 32

export interface News {
  type: number
  server: string
  body: Uint8Array
}

export function publish({ log, senderId }: Backends, room: string, type: number, body?: Uint8Array): Promise<void> {
  const writer = new ByteWriter(HEAD_BYTES + (body?.length ?? 0)).byte(type).string(senderId)
  return log.broadcast(room, (body ? writer.range(body) : writer).toBytes())
}

/** For news that may be lost, because it is repeated, or asked for again after an interruption. */
export function announce(backends: Backends, room: string, type: number, body?: Uint8Array): void {
  publish(backends, room, type, body).catch((error: unknown) => {
    backends.logger.debug({ room, cause: explain(error) }, 'News did not reach the other servers')
  })
}

const queues = new WeakMap<Log, NewsQueue>()

function queueOf(log: Log): NewsQueue {
  const queue = queues.get(log) ?? new NewsQueue()
  queues.set(log, queue)
  return queue
}

/** For news that may be large. Gives a promise if it has to wait before it is published. */
export function turnFor({ log }: Backends, room: string, type: number, body: Uint8Array): Promise<void> | undefined {
  return queueOf(log).turn(`${type} ${room}`, body.length)
}

/** Whether so much waits for its turn that no more should. */
export function isBackedUp({ log }: Backends, room: string, type: number): boolean {
  return queueOf(log).isFull(`${type} ${room}`)
}

/** Gives a promise if the news has to wait for its turn. */
export function announceInTurn(
  backends: Backends,
  room: string,
  type: number,
  body: Uint8Array,
): Promise<void> | undefined {
  const turn = turnFor(backends, room, type, body)
  if (!turn) announce(backends, room, type, body)
  return turn?.then(() => announce(backends, room, type, body))
}

/** Calls `listener` unless the news is this server's own. */
export function hear({ logger, senderId }: Backends, message: Uint8Array, listener: (news: News) => void): void {
  try {
    const reader = new ByteReader(message, 'broadcast')
    const [type, server] = [reader.byte(), reader.string()]
    if (server !== senderId) listener({ type, server, body: message.subarray(reader.offset) })
  } catch (error) {
    logger.warn({ cause: explain(error) }, 'Ignored a broadcast that cannot be used')
  }
}
