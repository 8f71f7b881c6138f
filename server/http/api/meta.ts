import { z } from 'zod'
import { deleteMeta, getMeta, listMeta, MAX_META_BYTES, setMeta } from '../../../shared/documents/meta.ts'
import { YrelayError } from '../../../shared/errors.ts'
import { asJson, readBody } from './bodies.ts'
import { done, DONE, JSON_TYPE, roomRoute, type RoomCall, type Route } from './route.ts'

const VALUE = { [JSON_TYPE]: z.unknown() }

const keyOf = ({ c }: RoomCall<unknown>): string => c.req.param('key') ?? ''

export const META_ROUTES: Route[] = [
  roomRoute({
    id: 'listMeta',
    method: 'get',
    path: '/meta',
    summary: 'List the keys of the values that are kept beside the document',
    needs: 'read-only',
    responses: {
      200: { description: 'In byte order', body: { [JSON_TYPE]: z.object({ keys: z.array(z.string()) }) } },
    },
    handle: async ({ c, context, room }) => c.json({ keys: await listMeta(context, room) }),
  }),

  roomRoute({
    id: 'getMeta',
    method: 'get',
    path: '/meta/{key}',
    summary: 'Read a value that is kept beside the document',
    needs: 'read-only',
    responses: { 200: { description: 'The value', body: VALUE } },
    async handle(call) {
      const value = await getMeta(call.context, call.room, keyOf(call))
      if (value === undefined) throw new YrelayError('not-found', 'This metadata key is not set')
      return call.c.body(JSON.stringify(value), 200, { 'content-type': JSON_TYPE })
    },
  }),

  roomRoute({
    id: 'setMeta',
    method: 'put',
    path: '/meta/{key}',
    summary: `Set a value: any JSON of at most ${MAX_META_BYTES} bytes`,
    needs: 'rw',
    body: VALUE,
    responses: DONE,
    async handle(call) {
      const value = asJson(await readBody(call.request, MAX_META_BYTES, 'the limit for metadata'))
      return done(call.c, setMeta(call.context, call.room, keyOf(call), value))
    },
  }),

  roomRoute({
    id: 'deleteMeta',
    method: 'delete',
    path: '/meta/{key}',
    summary: 'Remove a value',
    needs: 'rw',
    responses: DONE,
    handle: (call) => done(call.c, deleteMeta(call.context, call.room, keyOf(call))),
  }),
]
