import { streamSSE, type SSEStreamingApi } from 'hono/streaming'
import { z } from 'zod'
import { ownTurn } from '../../../shared/async/turns.ts'
import { split } from '../../../shared/bytes/split.ts'
import { join } from '../../../shared/bytes/writer.ts'
import { shuttingDown } from '../../../shared/errors.ts'
import type { FollowerEvent } from '../../../shared/live/follower.ts'
import { GrantWatch } from '../../auth/watch.ts'
import { reportRefusal } from '../../report.ts'
import { describeProblem } from '../problem.ts'
import { roomRoute } from './route.ts'
import { abortedBy, whenAborted } from './signals.ts'

/** Proxies close a response that is silent for a minute. */
const KEEP_ALIVE_INTERVAL = 20_000
/** A reader that stalls holds a few of these. A multiple of three, so that their base64 is that of the whole. */
const SLICE_BYTES = 3 * 8 * 1024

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

  async handle({ c, context, request, caller, room, grant, closing }) {
    caller.protocol = 'events'
    // The shutdown may have begun while access was being checked.
    if (closing.aborted) throw shuttingDown()
    const follower = context.followers.add(room, () => void watch.recheck())
    const watch = new GrantWatch(
      room,
      grant,
      { onGrant() {}, onExpiring() {}, refuse: (error) => follower.stop({ error }) },
      context,
    )
    const ended = abortedBy(closing, c.req.raw.signal)
    whenAborted(ended.signal, () => {
      watch.stop()
      follower.stop()
    })

    const events = follower.events(c.req.header('last-event-id'))
    // Before the response begins, so that a failure can still be its status.
    let first: IteratorResult<FollowerEvent, void> | undefined = await events.next().catch((error: unknown) => {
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
      context.audit?.('join', caller, { access: grant.access })
      whenAborted(ended.signal, () => context.audit?.('leave', caller, { access: grant.access }))
      let writing = Promise.resolve()
      const keepAlive = setInterval(() => void writing.then(() => stream.write(':\n\n')), KEEP_ALIVE_INTERVAL)
      // A write to a reader that has stalled may never return.
      whenAborted(ended.signal, () => clearInterval(keepAlive))
      stream.onAbort(() => ended.abort())
      try {
        if (first?.value) await (writing = send(stream, first.value))
        // It would keep the document as it was in memory for as long as the stream lasts.
        first = undefined
        for await (const event of events) await (writing = send(stream, event))
      } catch (error) {
        reportRefusal(context, error, caller)
        await stream.writeSSE({ event: 'problem', data: JSON.stringify(describeProblem(error)) })
      }
      ended.abort()
    })
  },
})

async function send(stream: SSEStreamingApi, { id, update }: FollowerEvent): Promise<void> {
  let text = `id: ${id}\ndata: `
  let index = 0
  for (const slice of split(update, SLICE_BYTES)) {
    if (index++ > 0) {
      await stream.write(text)
      await ownTurn()
      text = ''
    }
    const bytes = join(slice)
    text += Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64')
  }
  await stream.write(`${text}\n\n`)
}
