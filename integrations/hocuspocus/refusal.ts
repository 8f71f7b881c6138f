import { refusalFor } from '../../shared/errors.ts'

/** Hocuspocus logs what a hook throws, and tells the client its `reason`. */
export function asRefusal(cause: unknown): Error & { code: number; reason: string } {
  const { closeCode, reason } = refusalFor(cause)
  return Object.assign(new Error(reason, { cause }), { code: closeCode, reason })
}
