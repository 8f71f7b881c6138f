import type { Backends } from '../../backends.ts'
import { EVERYTHING, liveNames, namesInScope } from './list.ts'

export interface Usage {
  documents: number
  /** Of their saved content, before compression. */
  bytes: number
}

/** Reads only the store's keys, which hold each segment's size. */
export async function usageOf(
  backends: Backends,
  { prefix = '', signal }: { prefix?: string; signal?: AbortSignal },
  scope = EVERYTHING,
): Promise<Usage> {
  const usage = { documents: 0, bytes: 0 }
  for await (const { bytes } of namesInScope(prefix, '', scope, (start, after) => liveNames(backends, start, after))) {
    signal?.throwIfAborted()
    usage.documents++
    usage.bytes += bytes
  }
  return usage
}
