import { crc32 } from 'node:zlib'

/** Part of the stored format: with another number, rooms would be looked for in the wrong place. */
export const SHARDS = 64

const FORMAT_VERSION = 1
const MOST_BUSY_ROOMS = 2048

/** The keys of its shard that an append takes, after the room's stream. */
export const APPEND_KEYS = ['unsaved', 'rooms']

interface RoomKeys {
  shard: number
  stream: string
  forAppend: string[]
}

export function shardOf(room: string): number {
  return crc32(room) % SHARDS
}

export function shardInKey(key: string): number {
  return parseInt(key.slice(key.indexOf('{') + 1))
}

/** All keys of a shard share one hash tag, so that a script may use them together in a Redis Cluster. */
export class RedisKeys {
  readonly #shards: string[]
  readonly #ofBusyRooms = new Map<string, RoomKeys>()

  /** `sideLog` is empty for the log of edits. */
  constructor(prefix: string, sideLog: string) {
    const name = sideLog && `${sideLog}:`
    this.#shards = Array.from({ length: SHARDS }, (_, shard) => `${prefix}:yrelay:${FORMAT_VERSION}:{${shard}}:${name}`)
  }

  inShard(shard: number, names: string[]): string[] {
    return names.map((name) => this.#shards[shard] + name)
  }

  /** Remembered, since making them costs a keystroke more than looking them up. */
  ofBusyRoom(room: string): RoomKeys {
    const known = this.#ofBusyRooms.get(room)
    if (known) return known
    if (this.#ofBusyRooms.size >= MOST_BUSY_ROOMS) this.#ofBusyRooms.clear()
    const [shard, stream] = [shardOf(room), this.stream(room)]
    const keys = { shard, stream, forAppend: [stream, ...this.inShard(shard, APPEND_KEYS)] }
    this.#ofBusyRooms.set(room, keys)
    return keys
  }

  forget(room: string): void {
    this.#ofBusyRooms.delete(room)
  }

  /** The name under which workers are told that a room is due early. There is no such key. */
  get hurries(): string {
    return `${this.#shards[0]}hurries`
  }

  /** The room's stream, after which its pub/sub channels are named. */
  stream(room: string): string {
    return `${this.#shards[shardOf(room)]}log:${room}`
  }
}
