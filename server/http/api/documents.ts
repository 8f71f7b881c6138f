import { z } from 'zod'
import { deleteDocument } from '../../../shared/documents/delete.ts'
import { DEFAULT_PAGE, listDocuments, LONGEST_PAGE } from '../../../shared/documents/list.ts'
import { authorsOf, fingerprint, readExisting } from '../../../shared/documents/read.ts'
import { flush } from '../../../shared/documents/save.ts'
import { apply, checkUpdate, create, fromJson } from '../../../shared/documents/write.ts'
import { YrelayError } from '../../../shared/errors.ts'
import {
  decodeStateVector,
  diffInSlices,
  encodeInSlices,
  encodeStateVectorInSlices,
  sizeOf,
  stateVectorInSlices,
} from '../../../shared/update/index.ts'
import { vetUpdate } from '../../hooks.ts'
import { bytes, CONTENT, readBody, typeAmong, wantsJson } from './bodies.ts'
import { done, DONE, JSON_TYPE, roomRoute, UPDATE_TYPE, type RoomCall, type Route } from './route.ts'

const ListQuery = z.object({
  prefix: z.string().optional(),
  cursor: z.string().optional().describe('From the page before'),
  limit: z.coerce.number().int().min(1).max(LONGEST_PAGE).default(DEFAULT_PAGE),
})
const Page = z.object({ docs: z.array(z.object({ name: z.string() })), cursor: z.string().nullable() })
const Stats = z.object({ bytes: z.int(), unsavedBytes: z.int() })

const list: Route<z.infer<typeof ListQuery>> = {
  id: 'listDocuments',
  method: 'get',
  path: '/docs',
  summary: 'List documents by name, unsaved ones included',
  needs: 'admin',
  query: ListQuery,
  responses: { 200: { description: 'A page. Its cursor is null if it is the last', body: { [JSON_TYPE]: Page } } },
  handle: async ({ c, context, visitor, query }) =>
    c.json(await listDocuments(context, query, await visitor.listScope(query.prefix ?? ''))),
}

const get = roomRoute({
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
  }),
  responses: { 200: { description: 'The document', body: CONTENT }, 304: { description: 'It still has that ETag' } },

  async handle({ c, context, response, room, query: { since } }) {
    const theirs = since === undefined ? undefined : decodeStateVector(Buffer.from(since, 'base64url'))
    // A difference has no form in JSON.
    const isJson = wantsJson(c) && !theirs
    const whole = await readExisting(context, room)
    // Weak, since a fold changes the bytes and not the content.
    const tag = `"${await fingerprint(whole)}${isJson ? '-json' : ''}"`
    c.header('etag', `W/${tag}`)
    if (c.req.header('if-none-match')?.includes(tag)) return c.body(null, 304)
    const body = await context.downloads.share([room, tag, since], response, async () => {
      const update = await encodeInSlices(theirs ? await diffInSlices(whole.update, theirs) : whole.update)
      return isJson ? [await context.threads.run('toJson', update)] : update
    })
    return bytes(c, body, isJson ? JSON_TYPE : UPDATE_TYPE)
  },
})

const put = roomRoute({
  id: 'createDocument',
  method: 'put',
  path: '',
  summary: 'Create a document with starting content, exactly once. With admin access, also revive a deleted name',
  needs: 'rw',
  body: CONTENT,
  responses: { 201: { description: 'Created. If it existed, the answer is 409' } },
  statusIfDeleted: 409,

  async handle(call) {
    const { c, context, room, pass } = call
    const update = await readUpdate(call, typeAmong(call.request, UPDATE_TYPE, JSON_TYPE))
    const isNew = await create(context, room, update, { user: pass.user, revive: pass.access === 'admin' })
    if (!isNew) throw new YrelayError('exists', 'The document exists')
    return c.body(null, 201)
  },
})

const patch = roomRoute({
  id: 'updateDocument',
  method: 'patch',
  path: '',
  summary: 'Apply a V1 update',
  needs: 'rw',
  body: { [UPDATE_TYPE]: 'binary' },
  responses: { 204: { description: 'It is in the log' } },
  handle: async (call) =>
    done(
      call.c,
      apply(call.context, call.room, await readUpdate(call, typeAmong(call.request, UPDATE_TYPE)), call.pass),
    ),
})

async function readUpdate(
  { context, request, room, pass: { user } }: RoomCall<unknown>,
  type: string,
): Promise<Uint8Array> {
  const body = await readBody(request, context.maxMessageBytes, 'MAX_MESSAGE_BYTES')
  const update = type === JSON_TYPE ? await fromJson(context, body) : body
  // The hook is promised valid updates.
  if (context.hooks.beforeUpdate) await checkUpdate(update)
  await vetUpdate(context.hooks, { room, user, update })
  return update
}

export const DOCUMENT_ROUTES: Route[] = [
  list,
  get,
  put,
  patch,

  roomRoute({
    id: 'deleteDocument',
    method: 'delete',
    path: '',
    summary: 'Delete a document for good, with its versions and metadata',
    needs: 'admin',
    responses: DONE,
    handle: ({ c, context, room }) => done(c, deleteDocument(context, room)),
  }),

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

  roomRoute({
    id: 'flushDocument',
    method: 'post',
    path: '/flush',
    summary: 'Save it now',
    needs: 'rw',
    responses: { 204: { description: 'Every edit so far is in the store' } },
    handle: ({ c, context, room }) => done(c, flush(context, room)),
  }),
]
