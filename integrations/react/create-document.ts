import type { Connection } from './connection.ts'

/** JSON content by root name, or a V1 update. */
export type InitialContent = Record<string, unknown> | Uint8Array

/** Created, there already, and not this user's to create. */
const ANSWERS_THAT_SETTLE = [201, 409, 403]
const FIRST_DELAY = 250
const LONGEST_DELAY = 5000

interface Options {
  signal: AbortSignal
  onOutage: (error: Error) => void
}

/** Asks the server to create a document unless it exists. Tries again during an outage, and throws on a refusal. */
export async function createDocument(
  connection: Connection,
  room: string,
  content: InitialContent,
  { signal, onOutage }: Options,
): Promise<void> {
  const url = new URL(`/api/v1/docs/${encodeURIComponent(room)}`, connection.url.replace(/^ws/, 'http'))
  const isUpdate = content instanceof Uint8Array
  const body = isUpdate ? new Uint8Array(content) : JSON.stringify(content)

  async function put(): Promise<{ status: number; text: string }> {
    const token = await connection.getToken()
    const headers = new Headers({ 'Content-Type': isUpdate ? 'application/octet-stream' : 'application/json' })
    if (token) headers.set('Authorization', `Bearer ${token}`)
    const response = await fetch(url, { method: 'PUT', headers, body, signal })
    const answer = { status: response.status, text: await response.text() }
    if (answer.status >= 500 || answer.status === 408 || answer.status === 429) throw failure(answer)
    return answer
  }

  for (let delay = FIRST_DELAY; ; delay = Math.min(2 * delay, LONGEST_DELAY)) {
    const answer = await put().catch((cause: unknown) => {
      signal.throwIfAborted()
      onOutage(new Error('The document could not be created yet; trying again', { cause }))
    })
    if (answer && ANSWERS_THAT_SETTLE.includes(answer.status)) return
    if (answer) throw failure(answer)
    await new Promise((resolve) => setTimeout(resolve, delay * (0.5 + Math.random() / 2)))
    signal.throwIfAborted()
  }
}

function failure({ status, text }: { status: number; text: string }): Error {
  return new Error(`Creating the document was answered with ${status}: ${text}`)
}
