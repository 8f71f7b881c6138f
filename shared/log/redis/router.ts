import type { RedisNode } from './node.ts'

/** Knows which server holds which shard. */
export interface Router {
  /** A Cluster has pub/sub commands of its own, which keep a message on the server of its shard. */
  readonly isCluster: boolean
  send<T>(shard: number, work: (node: RedisNode) => Promise<T>): Promise<T>
  holds(node: RedisNode, shard: number): boolean
  nodes(): Promise<RedisNode[]>
  close(): Promise<void>
}

/** One server for everything. With Sentinel, ioredis finds it anew on each reconnect. */
export function singleRouter(node: RedisNode): Router {
  return {
    isCluster: false,
    send: (_, work) => work(node),
    holds: () => true,
    nodes: () => Promise.resolve([node]),
    close: () => node.close(),
  }
}
