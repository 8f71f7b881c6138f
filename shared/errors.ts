/** Every kind of failure, with its HTTP status and its WebSocket close code. */
const ERROR_CODES = {
  'invalid-name': { status: 400, closeCode: 4400 },
  'invalid-message': { status: 400, closeCode: 4400 },
  unauthorized: { status: 401, closeCode: 4401 },
  'token-expired': { status: 401, closeCode: 4501 },
  forbidden: { status: 403, closeCode: 4403 },
  'too-large': { status: 413, closeCode: 4413 },
  'invalid-setting': { status: 500, closeCode: 1011 },
  unavailable: { status: 503, closeCode: 1013 },
  'unreadable-data': { status: 503, closeCode: 1013 },
  'shutting-down': { status: 503, closeCode: 1012 },
} as const

export type ErrorCode = keyof typeof ERROR_CODES

export const ERROR_CODE_NAMES = Object.keys(ERROR_CODES) as ErrorCode[]

/** The message may be shown to a client. What only operators should see, such as a host name, goes in `cause`. */
export class YrelayError extends Error {
  override readonly name = 'YrelayError'
  readonly code: ErrorCode

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options)
    this.code = code
  }
}

/** What to tell a client. A failure that we did not foresee is an outage, so that the client tries again. */
export function refusalFor(error: unknown): { status: number; closeCode: number; reason: string } {
  return error instanceof YrelayError
    ? { ...ERROR_CODES[error.code], reason: error.message }
    : { ...ERROR_CODES.unavailable, reason: 'The server failed; try again' }
}

export function hasCode(error: unknown, code: string): error is Error {
  return error instanceof Error && 'code' in error && error.code === code
}

/** One line with the whole chain of causes. */
export function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error)
  // Node reports a refused connection to a host with several addresses as an AggregateError with no message.
  const message = error.message || (error instanceof AggregateError ? explain(error.errors[0]) : error.name)
  return error.cause === undefined ? message : `${message}: ${explain(error.cause)}`
}
