import type { IncomingHttpHeaders } from 'node:http'

/** Names, codes and numbers. Never a token, a URL or an error's message, which may quote content. */
export type Attributes = Record<string, string | number | undefined>

export interface Span {
  /** The calls to the callback, the log and the store that `work` makes before this span ends are its children. */
  run<T>(work: () => T): T
  startChild(name: string, attributes?: Attributes): Span
  /** Records only the error's code. */
  fail(error: unknown): void
  /** Only the first call counts. */
  end(attributes?: Attributes): void
}

export interface Tracer {
  /** Begins a trace or, given a request's headers, continues the one that they name. */
  start(name: string, attributes?: Attributes, headers?: IncomingHttpHeaders): Span
  /** A call to another service. It has a span only within `Span.run`, so a keystroke's has none. */
  call<T>(name: string, work: () => Promise<T>): Promise<T>
  /** What passes the present span on, in a request that is sent within `call`. */
  headers(): Record<string, string>
}

export const NO_SPAN: Span = { run: (work) => work(), startChild: () => NO_SPAN, fail() {}, end() {} }

export const NO_TRACER: Tracer = { start: () => NO_SPAN, call: (_, work) => work(), headers: () => ({}) }

/** Ends the span with the work. */
export async function within<T>(span: Span, work: () => Promise<T>): Promise<T> {
  try {
    return await span.run(work)
  } catch (error) {
    span.fail(error)
    throw error
  } finally {
    span.end()
  }
}
