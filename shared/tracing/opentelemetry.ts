import type { IncomingHttpHeaders } from 'node:http'
import { createRequire } from 'node:module'
import type * as Api from '@opentelemetry/api'
import { codeOf, hasCode, refusalFor, YrelayError } from '../errors.ts'
import { withoutTokens } from '../redact.ts'
import { within, type Attributes, type Span, type Tracer } from './tracer.ts'

/** In a context, the yrelay span that it runs in. A span of the app's own makes no children here. */
const OWN_SPAN = Symbol('yrelay span')

/** Gives its spans to whichever OpenTelemetry SDK the process has registered. */
export class OpenTelemetryTracer implements Tracer {
  readonly #api = loadApi()

  start(name: string, attributes?: Attributes, headers?: IncomingHttpHeaders): Span {
    const { propagation, ROOT_CONTEXT, SpanKind } = this.#api
    if (!headers) return new OpenTelemetrySpan(this.#api, name, { attributes }, ROOT_CONTEXT)
    // Baggage is whatever a client wrote, and the app's callback might trust it.
    const parent = propagation.deleteBaggage(propagation.extract(ROOT_CONTEXT, headers))
    return new OpenTelemetrySpan(this.#api, name, { attributes, kind: SpanKind.SERVER }, parent)
  }

  call<T>(name: string, work: () => Promise<T>): Promise<T> {
    const parent = this.#openContext()
    if (!parent) return work()
    return within(new OpenTelemetrySpan(this.#api, name, { kind: this.#api.SpanKind.CLIENT }, parent), work)
  }

  headers(): Record<string, string> {
    const [context, headers] = [this.#openContext(), {}]
    if (context) this.#api.propagation.inject(context, headers)
    return headers
  }

  /** Timers and connections keep the context in which they were made, long after its span has ended. */
  #openContext(): Api.Context | undefined {
    const context = this.#api.context.active()
    return (context.getValue(OWN_SPAN) as OpenTelemetrySpan | undefined)?.isOpen ? context : undefined
  }
}

interface SpanOptions {
  attributes?: Attributes
  kind?: Api.SpanKind
}

class OpenTelemetrySpan implements Span {
  isOpen = true
  readonly #api: typeof Api
  readonly #span: Api.Span
  readonly #context: Api.Context

  constructor(api: typeof Api, name: string, { attributes, kind }: SpanOptions, parent: Api.Context) {
    this.#api = api
    this.#span = api.trace.getTracer('yrelay').startSpan(name, { attributes: redacted(attributes), kind }, parent)
    this.#context = api.trace.setSpan(parent, this.#span).setValue(OWN_SPAN, this)
  }

  run<T>(work: () => T): T {
    return this.#api.context.with(this.#context, work)
  }

  startChild(name: string, attributes?: Attributes): Span {
    return new OpenTelemetrySpan(this.#api, name, { attributes }, this.#context)
  }

  fail(error: unknown): void {
    if (!this.isOpen) return
    this.#span.setAttribute('error.type', codeOf(error))
    // By OpenTelemetry's conventions, a client's mistake is not the server's error.
    if (refusalFor(error).status >= 500) this.#span.setStatus({ code: this.#api.SpanStatusCode.ERROR })
  }

  end(attributes: Attributes = {}): void {
    if (this.isOpen) this.#span.setAttributes(redacted(attributes)).end()
    this.isOpen = false
  }
}

function redacted(attributes: Attributes = {}): Attributes {
  const room = attributes['yrelay.room']
  return typeof room === 'string' ? { ...attributes, 'yrelay.room': withoutTokens(room) } : attributes
}

/** With `require`, since a worker is created without waiting. */
function loadApi(): typeof Api {
  try {
    return createRequire(import.meta.url)('@opentelemetry/api') as typeof Api
  } catch (error) {
    if (!hasCode(error, 'MODULE_NOT_FOUND')) throw error
    throw new YrelayError('invalid-setting', 'The option "tracing" needs `npm install @opentelemetry/api`')
  }
}
