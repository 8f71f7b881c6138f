import { types } from 'node:util'
import { ownTurn } from '../async/turns.ts'
import { freeAround } from '../bytes/free.ts'
import { byteLength, type Chunks } from '../bytes/writer.ts'
import type { ErrorCode } from '../errors.ts'
import { encodeInSlices, type Update } from '../update/index.ts'

// What passes between threads. Bytes are handed over, since posting them would copy them in one go.

const SLICE_BYTES = 512 * 1024

type AsBytes<Value> = Value extends Update ? Uint8Array : Value
export type Received<Input> = Input extends Update | Uint8Array
  ? Uint8Array
  : { [Field in keyof Input]: AsBytes<Input[Field]> }

/** Cloning an error drops its class and its code. */
export type Reply = { result: unknown } | { refusal: { code: ErrorCode; message: string; safeMessage?: string } }

/** A copy of a task's input whose bytes can be given away. */
export async function copyToSend(input: object): Promise<unknown> {
  if (types.isUint8Array(input) || isUpdate(input)) return copyBytes(input)
  const fields = Object.entries(input).map(async ([name, value]) => [name, await copyBytes(value)] as const)
  return Object.fromEntries(await Promise.all(fields))
}

/** Of a value or of its fields. Small Buffers share theirs with others, so those are left to be cloned. */
export function buffersOf(value: unknown): ArrayBuffer[] {
  const parts: unknown[] = types.isUint8Array(value) ? [value] : Object.values(Object(value) as object)
  const own = parts.filter(types.isUint8Array).filter(({ buffer }) => buffer.byteLength > Buffer.poolSize)
  return [...new Set(own.map(({ buffer }) => buffer))].filter(types.isArrayBuffer)
}

export function updatesIn(input: object): Update[] {
  return types.isUint8Array(input) ? [] : [input, ...(Object.values(input) as unknown[])].filter(isUpdate)
}

export function freeUpdatesIn(input: object): void {
  freeAround(updatesIn(input).flatMap(({ spans, deletes }) => [...spans, ...deletes].map(({ bytes }) => bytes)))
}

async function copyBytes(value: unknown): Promise<unknown> {
  if (types.isUint8Array(value)) return copyInSlices([value])
  return isUpdate(value) ? copyInSlices(await encodeInSlices(value)) : value
}

function isUpdate(value: unknown): value is Update {
  return typeof value === 'object' && value !== null && 'spans' in value && 'deletes' in value
}

/** Made in one go, the copy would hold up every room. */
async function copyInSlices(chunks: Chunks): Promise<Uint8Array> {
  const copy = new Uint8Array(byteLength(chunks))
  let [length, lastTurn] = [0, 0]
  for (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += SLICE_BYTES) {
      const slice = chunk.subarray(start, start + SLICE_BYTES)
      copy.set(slice, length)
      length += slice.length
      if (length - lastTurn > SLICE_BYTES) lastTurn = await ownTurn().then(() => length)
    }
  }
  return copy
}
