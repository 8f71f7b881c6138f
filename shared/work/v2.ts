import { convertUpdateFormatV1ToV2 } from 'yjs'
import { fold, type FoldOptions } from '../update/index.ts'

/** Yjs converts one struct after another, without a Y.Doc. The fold keeps deleted content out of the result. */
export function toV2({ update, ...options }: { update: Uint8Array } & FoldOptions): Uint8Array {
  return convertUpdateFormatV1ToV2(fold(update, options))
}
