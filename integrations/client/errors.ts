/** Why a request failed. */
export class SyncError extends Error {
  override readonly name = 'SyncError'
  /** The server's code for the problem, such as `forbidden`. It is `unreachable` if no yrelay server answered. */
  readonly code: string
  /** The HTTP status, if there was an answer. */
  readonly status: number | undefined
  /** Whether the provider has stopped, because trying again would not help. */
  readonly isFinal: boolean

  constructor(code: string, message: string, { status, cause }: { status?: number; cause?: unknown } = {}) {
    super(message, { cause })
    this.code = code
    this.status = status
    // A proxy's own refusal may pass, and so may the 404 of a server that has yet to be upgraded.
    const isRefusal =
      !['unreachable', 'token-expired'].includes(code) && [400, 401, 403, 410, 415].includes(status ?? 0)
    this.isFinal = isRefusal || status === 413
  }
}

export function asSyncError(error: unknown): SyncError {
  if (error instanceof SyncError) return error
  return new SyncError('not-applied', 'What the server sent could not be applied; trying again', { cause: error })
}
