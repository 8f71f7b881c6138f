import { streamSSE, type SSEStreamingApi } from 'hono/streaming'
import { z } from 'zod'
import { ownTurn } from '../../../shared/async/turns.ts'
import { Follower, type DocumentEvent } from '../../../shared/live/follower.ts'
import { PassWatch } from '../../auth/watch.ts'
import { reportRefusal } from '../../report.ts'
import { describeProblem } from '../problem.ts'
import { roomRoute } from './route.ts'

/** Proxies close a response that is silent for a minute. */
const KEEP_ALIVE_INTERVAL = 20_000
/** A multiple of three, so that the base64 of the slices is that of the whole. */
const SLICE_BYTES = 3 * 128 * 1024

export const EVENTS_ROUTE = roomRoute({
  id: 'followDocument',
  method: 'get',
  path: '/events',
  summary:
    'Follow it as server-sent events, each a V1 update in base64. The first is all of it, or all since Last-Event-ID',
  needs: 'read-only',
  query: z.object({ token: z.string().optional().describe("For a browser's EventSource, which cannot set a header") }),
  responses: {
    200: { description: 'An event named `problem` says why the stream ends', body: { 'text/event-stream': 'text' } },
  },

  async handle({ c, context, request, room, pass, closing }) {
    const follower = new Follower(context, room, () => void watch.recheck())
    const watch = new PassWatch(
      room,
      pass,
      { onPass() {}, onExpiring() {}, refuse: (error) => follower.stop({ error }) },
      context,
    )
    const ended = new AbortController()
    for (const signal of [closing, c.req.raw.signal])
      signal.addEventListener('abort', () => ended.abort(), { signal: ended.signal })
    ended.signal.addEventListener('abort', () => {
      watch.stop()
      follower.stop()
    })
    if (c.req.raw.signal.aborted) ended.abort()

    const events = follower.events(c.req.header('last-event-id'))
    // Before the response begins, so that a failure can still be its status.
    const first = await events.next().catch((error: unknown) => {
      ended.abort()
      throw error
    })
    // Nobody would read the stream, and so nobody would end it.
    if (request.method === 'HEAD') {
      ended.abort()
      return c.body(null, 200, { 'content-type': 'text/event-stream' })
    }
    c.header('x-accel-buffering', 'no')
    return streamSSE(c, async (stream) => {
      let writing = Promise.resolve()
      const keepAlive = setInterval(() => void writing.then(() => stream.write(':\n\n')), KEEP_ALIVE_INTERVAL)
      // A write to a reader that has stalled may never return.
      ended.signal.addEventListener('abort', () => clearInterval(keepAlive))
      stream.onAbort(() => ended.abort())
      try {
        if (first.value) await (writing = send(stream, first.value))
        for await (const event of events) await (writing = send(stream, event))
      } catch (error) {
        reportRefusal(context, error)
        await stream.writeSSE({ event: 'problem', data: JSON.stringify(describeProblem(error)) })
      }
      clearInterval(keepAlive)
      ended.abort()
    })
  },
})

async function send(stream: SSEStreamingApi, { id, update }: DocumentEvent): Promise<void> {
  const bytes = Buffer.from(update.buffer, update.byteOffset, update.length)
  let text = `id: ${id}\ndata: `
  let start = 0
  for (; start + SLICE_BYTES < bytes.length; start += SLICE_BYTES, text = '') {
    await stream.write(text + bytes.toString('base64', start, start + SLICE_BYTES))
    await ownTurn()
  }
  await stream.write(`${text}${bytes.toString('base64', start)}\n\n`)
}
