const TOKEN_KEY = 'yrelay-console-token'
const RETRY_DELAY = 2000

/** A problem that asking again will not mend. */
export class Refusal extends Error {
  readonly status: number

  constructor(status: number, detail: string) {
    super(detail)
    this.status = status
  }
}

export const hasToken = (): boolean => sessionStorage.getItem(TOKEN_KEY) !== null
export const setToken = (token: string): void => sessionStorage.setItem(TOKEN_KEY, token)
export const forgetToken = (): void => sessionStorage.removeItem(TOKEN_KEY)

export const pathOf = (room: string): string => `docs/${encodeURIComponent(room)}`

interface Options {
  method?: string
  accept?: string
  /** Is sent as JSON. */
  body?: object
  signal?: AbortSignal
}

/** The URL is relative, so that it holds below a mount path too. */
export async function call(path: string, { method, accept = '*/*', body, signal }: Options = {}): Promise<Response> {
  const headers = new Headers({ accept })
  if (hasToken()) headers.set('authorization', `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`)
  if (body) headers.set('content-type', 'application/json')
  const response = await fetch(`api/v1/${path}`, { method, headers, body: JSON.stringify(body), signal })
  if (response.ok) return response
  const isProblem = response.headers.get('content-type') === 'application/problem+json'
  const detail = isProblem
    ? ((await response.json()) as { detail: string }).detail
    : `The server answered ${response.status}`
  throw response.status < 500 ? new Refusal(response.status, detail) : new Error(detail)
}

export async function getJson<T>(path: string, signal?: AbortSignal): Promise<T> {
  return (await (await call(path, { accept: 'application/json', signal })).json()) as T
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
