import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { Manifest, Names, PROTOCOL_VERSION, type Attachment } from '../../shared/mirror/protocol.ts'
import { Mistake } from '../mistake.ts'

/** A source that sends nothing for this long, beyond what it was asked to wait, is given up on. */
const STALL_TIME = 30_000
const LONGEST_RETRY_AFTER = 60

const Changes = z.object({ changes: z.array(z.object({ name: z.string() })), cursor: z.string() })
const Claims = z.object({ yrooms: z.record(z.string(), z.unknown()) })
const Problem = z.object({ code: z.string(), detail: z.string() })

interface SourceOptions {
  url: string
  prefix: string
  /** Is asked again when the source refuses the token. */
  readToken: () => string | undefined
  longestAnswer: number
  stop: AbortSignal
}

type Query = Record<string, string | number | undefined>

/** An answer of the source that is not a success. */
export class Refusal extends Error {
  readonly status: number
  readonly code: string | undefined

  constructor(status: number, body: Uint8Array) {
    const { code, detail } = Problem.safeParse(parseJson(body)).data ?? {}
    super(`The source answered ${status}${detail ? `: ${detail}` : ''}`)
    this.status = status
    this.code = code
  }
}

/** The deployment that is copied, through its HTTP API. */
export class Source {
  /** Of its API, in one spelling. */
  readonly url: string
  receivedBytes = 0
  readonly #options: SourceOptions
  #token: string | undefined

  constructor(options: SourceOptions) {
    this.url = apiUrlOf(options.url)
    this.#options = options
    this.#token = this.#readToken()
  }

  /** The token's `yrooms` claim, unverified. */
  get rooms(): Record<string, unknown> | undefined {
    const payload = Buffer.from(this.#token?.split('.')[1] ?? '', 'base64url')
    return Claims.safeParse(parseJson(payload)).data?.yrooms
  }

  /** Which documents the token shows, in one spelling. It is empty for a token that does not say. */
  get scope(): string {
    return Object.entries(this.rooms ?? {})
      .map(([pattern, access]) => `${access === 'admin' ? '+' : '-'}${pattern}`)
      .sort()
      .join('\n')
  }

  /** `onLimited` is called when the source's rate limit makes it sleep. */
  async changes(
    query: { cursor?: string; limit?: number; wait?: number },
    onLimited?: () => void,
  ): Promise<z.infer<typeof Changes>> {
    return read(Changes, await this.#request('/changes', { prefix: this.#options.prefix, ...query }, { onLimited }))
  }

  async names(cursor: string | undefined): Promise<z.infer<typeof Names>> {
    return read(Names, await this.#request('/mirror/names', { prefix: this.#options.prefix, cursor }))
  }

  async manifest(room: string, known: string): Promise<Manifest> {
    const answer = await this.#request(pathOf(room), { known })
    const { version } = read(z.object({ version: z.int() }), answer)
    if (version > PROTOCOL_VERSION) throw new Mistake('The source needs a newer yrelay to mirror it.')
    return read(Manifest, answer) as Manifest
  }

  update(room: string, generation: number, summary: Uint8Array): Promise<Uint8Array> {
    return this.#request(`${pathOf(room)}/update`, { generation }, { body: summary })
  }

  /** Its bytes, once they are known to have that shape. */
  async attachment(room: string, generation: number, { id, stamp }: Attachment, shape: z.ZodType): Promise<Uint8Array> {
    const answer = await this.#request(`${pathOf(room)}/attachment`, { generation, id, stamp })
    read(shape, answer)
    return answer
  }

  version(room: string, id: string, base: string | undefined): Promise<Uint8Array> {
    return this.#request(`${pathOf(room)}/versions/${id}`, { base })
  }

  async #request(
    path: string,
    query: Query,
    { body, onLimited }: { body?: Uint8Array; onLimited?: () => void } = {},
  ): Promise<Uint8Array> {
    const url = new URL(this.url + path)
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`)
    for (;;) {
      const token = this.#token
      const { response, answer } = await this.#exchange(url, body, STALL_TIME + Number(query.wait ?? 0))
      if (response.ok) return answer
      if (response.status === 429) {
        onLimited?.()
        const seconds = Math.min(Number(response.headers.get('retry-after')) || 1, LONGEST_RETRY_AFTER)
        await sleep(seconds * 1000, undefined, { signal: this.#options.stop })
      } else if (response.status !== 401 || (this.#token = this.#readToken()) === token) {
        throw new Refusal(response.status, answer)
      }
    }
  }

  async #exchange(
    url: URL,
    body: Uint8Array | undefined,
    patience: number,
  ): Promise<{ response: Response; answer: Uint8Array }> {
    const { stop, longestAnswer } = this.#options
    stop.throwIfAborted()
    const over = new AbortController()
    stop.addEventListener('abort', () => over.abort(), { signal: over.signal })
    const timer = setTimeout(() => over.abort(new Error(`nothing came for ${patience} ms`)), patience)
    try {
      const response = await fetch(url, {
        method: body ? 'POST' : 'GET',
        body,
        headers: {
          'user-agent': 'yrelay',
          ...(body && { 'content-type': 'application/octet-stream' }),
          ...(this.#token && { authorization: `Bearer ${this.#token}` }),
        },
        redirect: 'manual',
        signal: over.signal,
      })
      const chunks: Uint8Array[] = []
      let length = 0
      for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
        timer.refresh()
        this.receivedBytes += chunk.length
        if ((length += chunk.length) > longestAnswer) throw new Error('it is far over MAX_DOCUMENT_BYTES')
        chunks.push(chunk)
      }
      return { response, answer: Buffer.concat(chunks) }
    } catch (cause) {
      throw new Error("The source's answer cannot be had", { cause })
    } finally {
      clearTimeout(timer)
      over.abort()
    }
  }

  #readToken(): string | undefined {
    const token = this.#options.readToken()
    // An error of `fetch` would quote it.
    if (token && /[^ -~]/.test(token)) throw new Mistake('The token holds a character that cannot be sent.')
    return token
  }
}

/** Takes the address that clients connect to, or that of the API. */
function apiUrlOf(text: string): string {
  const url = /^(http|ws)s?:\/\//.test(text) && URL.canParse(text) ? new URL(text.replace(/^ws/, 'http')) : undefined
  if (!url) throw new Mistake('The source must be a URL that starts with https:// or http://.')
  if (url.username || url.password || url.search)
    throw new Mistake("The source's URL may hold no user, password or query. Give a token in MIRROR_TOKEN.")
  return `${url.origin}${url.pathname.replace(/(\/api\/v1)?\/*$/, '')}/api/v1`
}

function pathOf(room: string): string {
  return `/docs/${encodeURIComponent(room)}/mirror`
}

function read<T>(shape: z.ZodType<T>, answer: Uint8Array): T {
  const json = parseJson(answer)
  if (json === undefined) throw new Mistake("The source's answer is not JSON. Check that the URL is that of a yrelay.")
  const { data, error } = shape.safeParse(json)
  if (error) throw new Error(`The source's answer is not that of a yrelay: ${error.issues[0]?.message}`)
  return data
}

/** Gives nothing for what is not JSON, such as a proxy's page. */
function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(Buffer.from(bytes).toString())
  } catch (error) {
    if (error instanceof SyntaxError) return undefined
    throw error
  }
}
