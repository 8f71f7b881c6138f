import { concat } from '../browser/concat.ts'
import { SyncError } from './errors.ts'
import { decodeReply, type Reply } from './wire.ts'

/** A server answers within 25 s, and a reply that has begun must not stop for this long. */
const PATIENCE = 40_000
/** A large request is given the time that it takes at 64 kbit/s. */
const SLOWEST_BYTES_PER_MILLISECOND = 8
/** What a browser will still send once its page has closed, less something for other requests. */
const MOST_KEEPALIVE_BYTES = 48 * 1024

export type Token = string | null | undefined | (() => string | null | undefined | Promise<string | null | undefined>)

export interface EndpointOptions {
  /** A function is called on connecting, and whenever the server refuses a token that it took before. */
  token?: Token
  /** For the query of each request. */
  params?: Record<string, string>
  /** `include` sends cookies to a server on another origin, which must name the page's in `ALLOWED_ORIGINS`. */
  credentials?: 'omit' | 'same-origin' | 'include'
  /** In place of the global one. */
  fetch?: typeof fetch
}

interface HeldToken {
  value: Promise<string | null | undefined>
  wasAccepted: boolean
}

/** One room's sync route. It sends a request, and turns each way of failing into a `SyncError`. */
export class Endpoint {
  readonly url: URL
  readonly #options: EndpointOptions
  readonly #clientId = Array.from(crypto.getRandomValues(new Uint8Array(16)), hex).join('')
  readonly #isNameUsable: boolean
  #token: HeldToken | undefined

  constructor(server: string, room: string, options: EndpointOptions) {
    // A URL cannot hold a lone surrogate, and would resolve the dots however they are escaped.
    this.#isNameUsable = !/^\.{0,2}$|\p{Surrogate}/u.test(room)
    const segment = this.#isNameUsable ? encodeURIComponent(room) : ''
    this.url = new URL(server.replace(/^ws(s?):/, 'http$1:'), globalThis.location?.href)
    this.url.pathname = `${this.url.pathname.replace(/\/+$/, '')}/api/v1/docs/${segment}/sync`
    for (const [name, value] of Object.entries(options.params ?? {})) this.url.searchParams.set(name, value)
    this.#options = options
  }

  forgetToken(): void {
    this.#token = undefined
  }

  /** Without a signal, the request outlives the page if it can. */
  async post(body: Uint8Array<ArrayBuffer>, signal?: AbortSignal, patience = PATIENCE): Promise<Reply> {
    if (!this.#isNameUsable) throw new SyncError('invalid-name', 'A room cannot have this name', { status: 400 })
    const token = (this.#token ??= { value: this.#askForToken(), wasAccepted: false })
    try {
      const reply = await this.#send(body, await token.value, signal, patience)
      token.wasAccepted = true
      return reply
    } catch (error) {
      const { code, message, status } = error as SyncError
      const hasRunOut = status === 401 && (token.wasAccepted || code === 'token-expired')
      if (token === this.#token && (hasRunOut || code === 'no-token')) this.forgetToken()
      throw hasRunOut ? new SyncError('token-expired', message, { status }) : error
    }
  }

  async #askForToken(): Promise<string | null | undefined> {
    const { token } = this.#options
    try {
      return await (typeof token === 'function' ? token() : token)
    } catch (cause) {
      throw new SyncError('no-token', 'The token function failed; trying again', { cause })
    }
  }

  async #send(
    body: Uint8Array<ArrayBuffer>,
    token: string | null | undefined,
    signal: AbortSignal | undefined,
    patience: number,
  ): Promise<Reply> {
    // `fetch` would fail as it does for a server that is down.
    if (token && /[^ -~]/.test(String(token).trimEnd()))
      throw new SyncError('unauthorized', 'The token has characters that a header cannot hold', { status: 401 })
    const { fetch = globalThis.fetch, credentials } = this.#options
    const request = new AbortController()
    const abort = (): void => request.abort()
    let timer = setTimeout(abort, patience + body.length / SLOWEST_BYTES_PER_MILLISECOND)
    signal?.addEventListener('abort', abort)
    let status: number | undefined
    try {
      signal?.throwIfAborted()
      const response = await fetch(this.url, {
        method: 'POST',
        headers: {
          'content-type': 'application/octet-stream',
          'yrelay-client': this.#clientId,
          ...(token && { authorization: `Bearer ${token}` }),
        },
        body,
        credentials,
        signal: request.signal,
        keepalive: !signal && body.length <= MOST_KEEPALIVE_BYTES,
      })
      status = response.status
      const bytes = await readBody(response, () => {
        clearTimeout(timer)
        timer = setTimeout(abort, PATIENCE)
      })
      if (response.ok) return decodeReply(bytes)
      throw problemOf(response, bytes)
    } catch (cause) {
      if (cause instanceof SyncError) throw cause
      const message = `No yrelay server answers at ${this.url.origin}, or it does not allow this page's origin`
      throw new SyncError('unreachable', message, { status, cause })
    } finally {
      clearTimeout(timer)
      signal?.removeEventListener('abort', abort)
    }
  }
}

async function readBody({ body }: Response, onProgress: () => void): Promise<Uint8Array> {
  const [reader, chunks] = [body?.getReader(), [] as Uint8Array[]]
  for (let chunk; (chunk = (await reader?.read())?.value); onProgress()) chunks.push(chunk)
  return concat(chunks)
}

function problemOf({ status, headers }: Response, body: Uint8Array): SyncError {
  if (headers.get('content-type') === 'application/problem+json') {
    const { code, detail } = JSON.parse(new TextDecoder().decode(body)) as { code?: string; detail?: string }
    if (code && detail) return new SyncError(code, detail, { status })
  }
  const message = `Something between here and the server answered with status ${status}`
  return new SyncError(status === 413 ? 'too-large' : 'unreachable', message, { status })
}

function hex(byte: number): string {
  return byte.toString(16).padStart(2, '0')
}
