import { request as http, type OutgoingHttpHeaders } from 'node:http'
import { request as https } from 'node:https'

const LONGEST_ANSWER = 64 * 1024
/** Firewalls, AWS's default rules among them, refuse a request without one. */
const USER_AGENT = 'yrelay'

interface RequestOptions {
  method?: string
  headers?: OutgoingHttpHeaders
  body?: Uint8Array
  /** In milliseconds, for the whole exchange. */
  timeout: number
  signal?: AbortSignal
  /** In characters. */
  longestAnswer?: number
}

export interface Answer {
  status: number
  /** Cut off if it is long. */
  text: string
}

/** A call to the app's own backend. It takes a fraction of the CPU of `fetch`, and follows no redirect. */
export function request(url: URL, options: RequestOptions): Promise<Answer> {
  const { method, body, timeout, signal, longestAnswer = LONGEST_ANSWER } = options
  const headers = { 'user-agent': USER_AGENT, ...options.headers }
  return new Promise((resolve, reject) => {
    const outgoing = (url.protocol === 'https:' ? https : http)(url, { method, headers, signal }, (response) => {
      let text = ''
      const finish = (): void => resolve({ status: response.statusCode ?? 0, text })
      response.setEncoding('utf8').on('error', reject).on('end', finish)
      response.on('data', (chunk: string) => {
        text += chunk
        if (text.length <= longestAnswer) return
        finish()
        outgoing.destroy()
      })
    })
    const timer = setTimeout(() => outgoing.destroy(new Error(`no answer within ${timeout} ms`)), timeout)
    outgoing.on('close', () => clearTimeout(timer))
    outgoing.on('error', reject).end(body)
  })
}

/** Adds each part as one percent-encoded path segment. The base keeps its query, and may end in a slash or not. */
export function urlBelow(base: string, ...parts: string[]): URL {
  const url = new URL(base)
  url.pathname = [url.pathname.replace(/\/$/, ''), ...parts.map(encodeURIComponent)].join('/')
  return url
}
