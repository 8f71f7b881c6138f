import { keepTrying, type Persistence } from './keep-trying.ts'

/** JSON content by root name, or a V1 update. */
export type InitialContent = Record<string, unknown> | Uint8Array

export interface Endpoint {
  readonly url: string
  getToken(): Promise<string>
}

interface Answer {
  status: number
  text: string
}

/** Created, there already, and not this user's to create. */
const ANSWERS_THAT_SETTLE = [201, 409, 403]

/** Asks the server to create a document unless it exists or was deleted. Tries again during an outage, and throws on a refusal. */
export async function createDocument(
  endpoint: Endpoint,
  room: string,
  content: InitialContent,
  { signal, onFailure }: Persistence,
): Promise<void> {
  const url = new URL(endpoint.url.replace(/^ws/, 'http'))
  url.pathname = `${url.pathname.replace(/\/$/, '')}/api/v1/docs/${encodeURIComponent(room)}`
  const isUpdate = content instanceof Uint8Array
  const body = isUpdate ? new Uint8Array(content) : JSON.stringify(content)

  async function put(): Promise<Answer | undefined> {
    const token = await endpoint.getToken()
    const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {})
    // An admin's PUT would revive a deleted document, and without a key everyone is one.
    const state = await ask(`${url.origin}${url.pathname}/state-vector${url.search}`, { headers, signal })
    if (state.status === 404 && state.text.includes('"code":"deleted"')) return undefined
    headers.set('Content-Type', isUpdate ? 'application/octet-stream' : 'application/json')
    return ask(url, { method: 'PUT', headers, body, signal })
  }

  const answer = await keepTrying(put, { signal, onFailure })
  if (answer && !ANSWERS_THAT_SETTLE.includes(answer.status)) throw failure(answer)
}

/** Throws if it is worth asking again. */
async function ask(url: URL | string, request: RequestInit): Promise<Answer> {
  const response = await fetch(url, request)
  const answer = { status: response.status, text: await response.text() }
  if (answer.status >= 500 || answer.status === 408 || answer.status === 429) throw failure(answer)
  return answer
}

function failure({ status, text }: Answer): Error {
  return new Error(`Creating the document was answered with ${status}: ${text}`)
}
