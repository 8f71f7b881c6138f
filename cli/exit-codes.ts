import { YrelayError, type ErrorCode } from '../shared/errors.ts'

/** Scripts depend on these. They are listed in docs/command-line.md. */
export const EXIT = { failed: 1, partly: 2, missing: 3, exists: 4, unavailable: 5 } as const

const BY_ERROR: Partial<Record<ErrorCode, number>> = {
  'not-found': EXIT.missing,
  deleted: EXIT.missing,
  exists: EXIT.exists,
  unavailable: EXIT.unavailable,
}

export function exitCodeFor(error: unknown): number {
  return (error instanceof YrelayError && BY_ERROR[error.code]) || EXIT.failed
}
