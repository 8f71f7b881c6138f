import { z } from 'zod'
import type { Chunks } from '../../../shared/bytes/writer.ts'
import { contentAsJson } from '../../../shared/documents/json.ts'
import { updateAt } from '../../../shared/documents/history/moments.ts'
import { authorsOf, fingerprint, readExisting } from '../../../shared/documents/read.ts'
import type { Whole } from '../../../shared/segments/whole.ts'
import {
  decodeStateVector,
  diffInSlices,
  encodeInSlices,
  encodeStateVectorInSlices,
  sizeOf,
  stateVectorInSlices,
  type StateVector,
} from '../../../shared/update/index.ts'
import { bytes, CONTENT, wantsJson } from './bodies.ts'
import { tagsIn } from './content-headers.ts'
import { resultFor } from './downloads.ts'
import { At, atOf } from './parameters.ts'
import { JSON_TYPE, roomRoute, UPDATE_TYPE, type RoomCall, type Route } from './route.ts'
import { untilClosed } from './signals.ts'

const Stats = z.object({ bytes: z.int(), unsavedBytes: z.int() })

export const getDocument = roomRoute({
  id: 'getDocument',
  method: 'get',
  path: '',
  summary: 'Read a document, as an update or as JSON',
  needs: 'read-only',
  query: z.object({
    since: z
      .string()
      .regex(/^[\w-]+={0,2}$/, 'must be base64url')
      .optional()
      .describe('A state vector in base64url'),
    at: At,
  }),
  responses: { 200: { description: 'The document', body: CONTENT }, 304: { description: 'It still has that ETag' } },

  async handle(call) {
    const {
      c,
      context,
      response,
      room,
      query: { since },
    } = call
    const theirs = since === undefined ? undefined : decodeStateVector(Buffer.from(since, 'base64url'))
    const at = atOf(call)
    if (at !== undefined) return getMoment(call, at, theirs)
    // A difference has no form in JSON.
    if (wantsJson(c) && !theirs) return getJson(call)
    const whole = await readExisting(context, room)
    const tag = await tagOf(whole)
    if (isUnchanged(call, tag)) return c.body(null, 304)
    const body = await context.downloads.share([room, tag, since], response, async () =>
      encodeInSlices(theirs ? await diffInSlices(whole.update, theirs) : whole.update),
    )
    return bytes(c, body, UPDATE_TYPE)
  },
})

async function getJson(call: RoomCall<unknown>): Promise<Response> {
  const { c, context, response, room } = call
  // Whoever polls for changes is answered without heavy work, and without waiting for any.
  if (c.req.header('if-none-match') && isUnchanged(call, await tagOf(await readExisting(context, room), '-json')))
    return c.body(null, 304)

  const convert = (signal?: AbortSignal): Promise<{ tag: string; body: Chunks }> =>
    context.work.run({ room, signal }, async (job) => {
      const whole = await readExisting(context, room, job)
      const tag = await tagOf(whole, '-json')
      return { tag, body: (await context.downloads.find([room, tag])) ?? [await contentAsJson(job, whole.update)] }
    })
  const { tag, body } = await context.jsonReads.run(room, convert, untilClosed(response))
  c.header('etag', `W/"${tag}"`)
  return bytes(c, await context.downloads.shareResult([room, tag], response, () => Promise.resolve(body)), JSON_TYPE)
}

async function getMoment(call: RoomCall<unknown>, at: string, theirs: StateVector | undefined): Promise<Response> {
  const { c, context, room } = call
  const isJson = wantsJson(c) && !theirs
  const body = await resultFor(call, async (job) => {
    const update = await updateAt(context, job, room, at)
    return isJson
      ? [await contentAsJson(job, update)]
      : encodeInSlices(theirs ? await diffInSlices(update, theirs) : update)
  })
  return bytes(c, body, isJson ? JSON_TYPE : UPDATE_TYPE)
}

async function tagOf(whole: Whole, suffix = ''): Promise<string> {
  return (await fingerprint(whole)) + suffix
}

/** Also sets the ETag. It is weak, since a fold changes the bytes and not the content. */
function isUnchanged({ c }: RoomCall<unknown>, tag: string): boolean {
  c.header('etag', `W/"${tag}"`)
  return tagsIn(c.req.header('if-none-match'))?.includes(tag) ?? false
}

export const READ_ROUTES: Route[] = [
  getDocument,

  roomRoute({
    id: 'getStateVector',
    method: 'get',
    path: '/state-vector',
    summary: 'Read its state vector',
    needs: 'read-only',
    responses: { 200: { description: 'The state vector', body: { [UPDATE_TYPE]: 'binary' } } },
    async handle({ c, context, room }) {
      const stateVector = await stateVectorInSlices((await readExisting(context, room)).update)
      return bytes(c, [await encodeStateVectorInSlices(stateVector)], UPDATE_TYPE)
    },
  }),

  roomRoute({
    id: 'getAuthors',
    method: 'get',
    path: '/authors',
    summary: 'Read who first wrote under each Yjs client ID',
    needs: 'read-only',
    responses: { 200: { description: 'Users by client ID', body: { [JSON_TYPE]: z.record(z.string(), z.string()) } } },
    handle: async ({ c, context, room }) => c.json(authorsOf(await readExisting(context, room))),
  }),

  roomRoute({
    id: 'getStats',
    method: 'get',
    path: '/stats',
    summary: 'Read its size, and how much of that is only in the log',
    needs: 'read-only',
    responses: { 200: { description: 'In bytes', body: { [JSON_TYPE]: Stats } } },
    async handle({ c, context, room }) {
      const { update, unsavedBytes } = await readExisting(context, room)
      return c.json({ bytes: sizeOf(update), unsavedBytes })
    },
  }),
]
