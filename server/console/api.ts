const RETRY_DELAY = 2000

/** A problem that asking again will not mend. */
export class Refusal extends Error {
  readonly status: number
  readonly code: string | undefined

  constructor(status: number, { code, detail }: Problem) {
    super(detail)
    this.status = status
    this.code = code
  }
}

interface Problem {
  code?: string
  detail: string
}

/** What is undefined is left out. */
export type Query = Record<string, string | undefined>

interface Options {
  method?: string
  query?: Query
  headers?: Record<string, string>
  /** An object is sent as JSON. */
  body?: object | string
  signal?: AbortSignal
}

/** A token or, for a server without auth, the name to credit with writes. */
export interface Identity {
  token?: string
  user?: string
}

/** The HTTP API, or the part of it below one path. */
export class Api {
  readonly url: string
  readonly #identify: () => Identity

  constructor(url: string, identify: () => Identity) {
    this.url = url
    this.#identify = identify
  }

  /** The routes of one document. */
  of(room: string): Api {
    return new Api(`${this.url}/docs/${encodeURIComponent(room)}`, this.#identify)
  }

  async call(path: string, { method, query, headers: given, body, signal }: Options = {}): Promise<Response> {
    const { token, user } = this.#identify()
    const headers = new Headers(given)
    if (token !== undefined) headers.set('authorization', `Bearer ${token}`)
    if (typeof body === 'object') headers.set('content-type', 'application/json')
    const search = new URLSearchParams()
    if (method && token === undefined && user) search.set('user', user)
    for (const [name, value] of Object.entries(query ?? {})) if (value !== undefined) search.set(name, value)
    const url = `${this.url}${path}${search.size > 0 ? '?' : ''}${search.toString()}`
    const response = await fetch(url, {
      method,
      headers,
      body: typeof body === 'object' ? JSON.stringify(body) : body,
      signal,
    })
    if (response.ok) return response
    const isProblem = response.headers.get('content-type') === 'application/problem+json'
    const problem = isProblem
      ? ((await response.json()) as Problem)
      : { detail: `The server answered ${response.status}` }
    throw response.status < 500 ? new Refusal(response.status, problem) : new Error(problem.detail)
  }

  async json<T>(path: string, options?: Options): Promise<T> {
    return (await (await this.call(path, { ...options, headers: { accept: 'application/json' } })).json()) as T
  }
}

/** Runs `work` again and again, with a pause, until it is refused or aborted. Other failures go to `onOutage`. */
export async function repeat(
  signal: AbortSignal,
  work: () => Promise<void>,
  onOutage: (error: unknown) => void,
): Promise<void> {
  while (!signal.aborted) {
    try {
      await work()
    } catch (error) {
      if (error instanceof Refusal || signal.aborted) throw error
      onOutage(error)
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_DELAY))
  }
}
