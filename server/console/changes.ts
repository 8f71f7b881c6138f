import type { Api } from './api.ts'

export interface Changes {
  /** Waits until the document has changed since the last call. It is false once the stream has ended. */
  next(): Promise<boolean>
}

/** Follows a document's server-sent events, of which the first is the document. An EventSource would need the token in its URL. */
export async function watchChanges(api: Api, signal: AbortSignal): Promise<Changes> {
  const response = await api.call('/events', { signal })
  let hasChanged = false
  let wake = (): void => {}

  async function read(): Promise<false> {
    for await (const start of lineStartsOf(response)) {
      // The next request is refused for the same reason, with a status.
      if (start === 'event: problem') break
      if (!start.startsWith('data: ')) continue
      hasChanged = true
      wake()
    }
    return false
  }
  const end = read()
  // A failure between two calls is thrown by the next.
  end.catch(() => wake())

  return {
    async next() {
      const change = new Promise<true>((resolve) => {
        wake = () => hasChanged && resolve(true)
      })
      wake()
      const isGoingOn = await Promise.race([end, change])
      hasChanged = false
      return isGoingOn
    },
  }
}

/** A line may hold a whole document, so only its first characters are kept. */
async function* lineStartsOf({ body }: Response): AsyncGenerator<string> {
  const reader = body!.pipeThrough(new TextDecoderStream()).getReader()
  let unfinished = ''
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const starts = (unfinished + read.value).split('\n').map((line) => line.slice(0, 20))
    unfinished = starts.pop()!
    yield* starts
  }
}
