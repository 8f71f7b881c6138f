/** Names one unit of content: the client that wrote it, and how many units that client had written before. */
export interface Id {
  client: number
  clock: number
}

/** Yjs 13 draws its client IDs from below this, and Yjs 14 from 53 bits. */
export const YJS_13_CLIENTS = 2 ** 32
