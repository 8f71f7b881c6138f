import { types } from 'node:util'
import { MessageChannel } from 'node:worker_threads'

const WORTH_FREEING = 256 * 1024

/** The memory of those values that are large byte arrays and have it to themselves. */
export function largeBuffersOf(values: readonly unknown[]): ArrayBuffer[] {
  const large = values
    .filter(types.isUint8Array)
    .filter(({ length, buffer }) => length >= WORTH_FREEING && length === buffer.byteLength)
  return [...new Set(large.map(({ buffer }) => buffer))].filter(types.isArrayBuffer)
}

/**
 * Gives large arrays' memory back now, and leaves them empty. Only for arrays that nothing else refers to.
 * The collector would let several copies of a document pile up first, and does not run at all on an idle thread.
 */
export function free(values: readonly unknown[]): void {
  drop(largeBuffersOf(values))
}

/** As `free`, for all the memory that these are views of. */
export function freeAround(views: readonly Uint8Array[]): void {
  const buffers = [...new Set(views.map(({ buffer }) => buffer))].filter(types.isArrayBuffer)
  drop(buffers.filter(({ byteLength }) => byteLength >= WORTH_FREEING))
}

function drop(buffers: ArrayBuffer[]): void {
  if (buffers.length === 0) return
  const { port1 } = new MessageChannel()
  port1.close()
  // What is transferred to a closed port is dropped.
  port1.postMessage(undefined, buffers)
}
