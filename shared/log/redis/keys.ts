import { crc32 } from 'node:zlib'

/** Part of the stored format: with another number, rooms would be looked for in the wrong place. */
export const SHARDS = 64

const FORMAT_VERSION = 1

/** All keys of a shard share one hash tag, so that a script may use them together in a Redis Cluster. */
export class RedisKeys {
  readonly #shards: string[]

  constructor(prefix: string) {
    this.#shards = Array.from({ length: SHARDS }, (_, shard) => `${prefix}:yrelay:${FORMAT_VERSION}:{${shard}}:`)
  }

  /** The room's stream. Its pub/sub channel has the same name. */
  stream(room: string): string {
    return `${this.#shardOf(room)}log:${room}`
  }

  /** For each shard, its keys with these names. */
  inEachShard(...names: string[]): string[][] {
    return this.#shards.map((shard) => names.map((name) => shard + name))
  }

  /** In the order that `APPEND` takes them. */
  forAppend(room: string): string[] {
    const shard = this.#shardOf(room)
    return [`${shard}log:${room}`, `${shard}unsaved`]
  }

  /** In the order that the other scripts take them. */
  forRoom(room: string): string[] {
    const shard = this.#shardOf(room)
    return [`log:${room}`, 'unsaved', 'busy', 'resting', 'taken', 'saved', 'leases', 'failures'].map(
      (name) => shard + name,
    )
  }

  #shardOf(room: string): string {
    return this.#shards[crc32(room) % SHARDS]!
  }
}
