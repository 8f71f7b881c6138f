import { call, pathOf } from './api.ts'

/** A document's server-sent updates, until the stream ends. An EventSource would need the token in its URL. */
export async function* updatesOf(room: string, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const response = await call(`${pathOf(room)}/events`, { signal })
  for await (const line of linesOf(response)) {
    // The next request is refused for the same reason, with a status.
    if (line === 'event: problem') return
    if (line.startsWith('data: ')) yield fromBase64(line.slice('data: '.length))
  }
}

async function* linesOf({ body }: Response): AsyncGenerator<string> {
  const reader = body!.pipeThrough(new TextDecoderStream()).getReader()
  let unfinished = ''
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const lines = read.value.split('\n')
    lines[0] = unfinished + lines[0]
    unfinished = lines.pop()!
    yield* lines
  }
}

function fromBase64(text: string): Uint8Array {
  const binary = atob(text)
  return new Uint8Array(binary.length).map((_, index) => binary.charCodeAt(index))
}
