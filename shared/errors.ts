/** Every kind of failure, with its HTTP status and its WebSocket close code. */
const ERROR_CODES = {
  'invalid-name': { status: 400, closeCode: 4400 },
  'invalid-message': { status: 400, closeCode: 4400 },
  'invalid-request': { status: 400, closeCode: 4400 },
  unauthorized: { status: 401, closeCode: 4401 },
  'token-expired': { status: 401, closeCode: 4501 },
  forbidden: { status: 403, closeCode: 4403 },
  'not-found': { status: 404, closeCode: 4404 },
  'method-not-allowed': { status: 405, closeCode: 4405 },
  'not-acceptable': { status: 406, closeCode: 4406 },
  exists: { status: 409, closeCode: 4409 },
  conflict: { status: 409, closeCode: 4409 },
  'no-history': { status: 409, closeCode: 4409 },
  deleted: { status: 410, closeCode: 4410 },
  'cursor-expired': { status: 410, closeCode: 4410 },
  'precondition-failed': { status: 412, closeCode: 4412 },
  'unsupported-type': { status: 415, closeCode: 4415 },
  'too-large': { status: 413, closeCode: 4413 },
  'rate-limited': { status: 429, closeCode: 1013 },
  'invalid-setting': { status: 500, closeCode: 1011 },
  unavailable: { status: 503, closeCode: 1013 },
  'unreadable-data': { status: 503, closeCode: 1013 },
  'shutting-down': { status: 503, closeCode: 1012 },
} as const

export type ErrorCode = keyof typeof ERROR_CODES

export const ERROR_CODE_NAMES = Object.keys(ERROR_CODES) as ErrorCode[]

/** Errors of these kinds are taken to quote something, unless they give a `safeMessage` of their own. */
const SAFE_MESSAGES: Partial<Record<ErrorCode, string>> = {
  'invalid-request': "The request's query or body is invalid",
  conflict: 'The write does not fit the document as it is',
}

interface YrelayErrorOptions extends ErrorOptions {
  /** @internal What a log line gives in place of the message and its causes, if those may quote a request or a document. */
  safeMessage?: string
}

/** The message may be shown to a client. What only operators should see, such as a host name, goes in `cause`. */
export class YrelayError extends Error {
  override readonly name = 'YrelayError'
  readonly code: ErrorCode
  /** @internal */
  declare readonly safeMessage?: string

  constructor(code: ErrorCode, message: string, options?: YrelayErrorOptions) {
    super(message, options)
    this.code = code
    const safeMessage = options?.safeMessage ?? SAFE_MESSAGES[code]
    if (safeMessage) Object.defineProperty(this, 'safeMessage', { value: safeMessage })
  }
}

export class RateLimited extends YrelayError {
  /** In seconds. */
  readonly retryAfter: number

  /** `left` is in milliseconds. */
  constructor(what: string, left: number) {
    const seconds = Math.max(Math.ceil(left / 1000), 1)
    super('rate-limited', `${what}; try again in ${seconds} s`)
    this.retryAfter = seconds
  }
}

export function deleted(): YrelayError {
  return new YrelayError('deleted', 'The document was deleted')
}

export function shuttingDown(): YrelayError {
  return new YrelayError('shutting-down', 'The server is shutting down')
}

/** For a request whose client or proxy has hung up. `message` must quote nothing, since it is logged. */
export function hungUp(message: string, cause?: unknown): YrelayError {
  return new YrelayError('invalid-request', message, { cause, safeMessage: message })
}

export function documentTooLarge(limit: number): YrelayError {
  return new YrelayError('too-large', `The document would be over MAX_DOCUMENT_BYTES, ${limit}`)
}

/** Turns the failure of a call to the log into one that a client may be told of. */
export async function withLog<T>(call: Promise<T>): Promise<T> {
  try {
    return await call
  } catch (cause) {
    throw cause instanceof YrelayError ? cause : new YrelayError('unavailable', 'The log is unavailable', { cause })
  }
}

/** What to tell a client. A failure that we did not foresee is an outage, so that the client tries again. */
export function refusalFor(error: unknown): { status: number; closeCode: number; reason: string } {
  return error instanceof YrelayError
    ? { ...ERROR_CODES[error.code], reason: error.message }
    : { ...ERROR_CODES.unavailable, reason: 'The server failed; try again' }
}

export function codeOf(error: unknown): ErrorCode {
  return error instanceof YrelayError ? error.code : 'unavailable'
}

export function hasCode(error: unknown, code: string): error is Error {
  return error instanceof Error && 'code' in error && error.code === code
}

/** One line with the whole chain of causes. */
export function explain(error: unknown): string {
  return chainOf(error, false)
}

/** As `explain`, but the chain ends at the first `safeMessage`. */
export function explainSafely(error: unknown): string {
  return chainOf(error, true)
}

/** The stack's lines, without the message. Print these and never the error, whose properties may hold a secret. */
export function stackOf(error: unknown): string {
  return (error instanceof Error && error.stack?.match(/\n +at .*/g)?.join('')) || ''
}

function chainOf(error: unknown, isSafe: boolean): string {
  if (!(error instanceof Error)) return String(error)
  if (isSafe && error instanceof YrelayError && error.safeMessage) return error.safeMessage
  // Node reports a refused connection to a host with several addresses as an AggregateError with no message.
  const message = error.message || (error instanceof AggregateError ? chainOf(error.errors[0], isSafe) : error.name)
  if (error.cause === undefined) return message
  const cause = chainOf(error.cause, isSafe)
  // Some drivers wrap an error in another with the same message.
  return `${cause}: `.startsWith(`${message}: `) ? cause : `${message}: ${cause}`
}
