import { z } from 'zod'
import { copyDocument, mergeDocument } from '../../../shared/documents/copies.ts'
import { deleteDocument } from '../../../shared/documents/delete.ts'
import { previewOf } from '../../../shared/documents/content/preview.ts'
import { readWithin } from '../../../shared/documents/read.ts'
import { flush } from '../../../shared/documents/save.ts'
import { warnOfTemplates } from '../../../shared/documents/templates.ts'
import { apply, checkUpdate } from '../../../shared/documents/write.ts'
import { create, fromJson } from '../../../shared/documents/create.ts'
import { YrelayError } from '../../../shared/errors.ts'
import { checkRoomName } from '../../../shared/names.ts'
import { merge, type Update } from '../../../shared/update/index.ts'
import type { Job } from '../../../shared/work/job.ts'
import { checkAccess, type Access } from '../../auth/access.ts'
import { vetUpdate } from '../../hooks.ts'
import { CONTENT, readBody, readJson, typeAmong } from './bodies.ts'
import { Moment } from './parameters.ts'
import { done, DONE, JSON_TYPE, roomRoute, UPDATE_TYPE, WRITTEN, type RoomCall, type Route } from './route.ts'
import { untilClosed } from './signals.ts'

const Warnings = z.object({ warnings: z.array(z.string()) })
const Merge = z.strictObject({ from: z.string().describe('The document to take from. It needs read-only access') })

const put = roomRoute({
  id: 'createDocument',
  method: 'put',
  path: '',
  summary:
    'Create a document with starting content or as a copy, exactly once. With admin access, also revive a deleted name',
  needs: 'rw',
  query: z.object({
    from: z.string().optional().describe('A document to copy, in place of a body. It needs read-only access'),
    at: Moment.describe("With `from`, a moment of that one's history. It needs rw access there").optional(),
  }),
  body: CONTENT,
  isBodyOptional: true,
  responses: {
    201: {
      description:
        "Created. If it existed, the answer is 409. There is a body only if the JSON looks like an editor's own",
      body: { [JSON_TYPE]: Warnings },
    },
  },
  statusIfDeleted: 409,

  async handle(call) {
    const { c, context, room, grant } = call
    const { from, at } = call.query
    if (from !== undefined) return copy(call, from, at)
    if (at !== undefined) throw new YrelayError('invalid-request', '"at" needs "from", the document to copy')
    const caller = { room, signal: untilClosed(call.response) }
    const isJson = typeAmong(call.request, UPDATE_TYPE, JSON_TYPE) === JSON_TYPE
    const body = await readUpdateBody(call)
    const update = isJson ? await fromJson(context, caller, body) : body
    const warnings = isJson ? await warnOfTemplates(context, caller, body) : []
    await vet(call, update, () => Promise.resolve(merge([])))
    const isNew = await create(context, room, update, { user: grant.user, revive: grant.access === 'admin' })
    if (!isNew) throw new YrelayError('exists', 'The document exists')
    return warnings.length > 0 ? c.json({ warnings }, 201) : c.body(null, 201)
  },
})

async function copy(call: RoomCall<unknown>, from: string, at: string | undefined): Promise<Response> {
  const { c, context, response, room, grant } = call
  await checkSource(call, from, at === undefined ? 'read-only' : 'rw')
  if ((await readUpdateBody(call)).length > 0)
    throw new YrelayError('invalid-request', 'Give either a body or a document to copy, not both')
  const isNew = await copyDocument(
    context,
    { room, signal: untilClosed(response) },
    {
      from,
      at,
      user: grant.user,
      revive: grant.access === 'admin',
      vet: (update) => vet(call, update, () => Promise.resolve(merge([]))),
    },
  )
  if (!isNew) throw new YrelayError('exists', 'The document exists')
  return c.body(null, 201)
}

const mergeFrom = roomRoute({
  id: 'mergeDocument',
  method: 'post',
  path: '/merge',
  summary: 'Take what a copy has and this document lacks',
  needs: 'rw',
  body: { [JSON_TYPE]: Merge },
  responses: WRITTEN,
  async handle(call) {
    const { c, context, request, response, room, grant } = call
    const { from } = await readJson(request, Merge)
    await checkSource(call, from, 'read-only')
    const loadHeld = async (job: Job): Promise<Update> => (await readWithin(context, room, job)).update
    const transfer = { from, user: grant.user, vet: (update: Uint8Array) => vet(call, update, loadHeld) }
    return done(c, mergeDocument(context, { room, signal: untilClosed(response) }, transfer))
  },
})

async function checkSource({ visitor, caller }: RoomCall<unknown>, source: string, needed: Access): Promise<void> {
  caller.from = checkRoomName(source)
  checkAccess((await visitor.grantFor(source)).access, needed)
}

export const updateDocument = roomRoute({
  id: 'updateDocument',
  method: 'patch',
  path: '',
  summary: 'Apply a V1 update',
  needs: 'rw',
  body: { [UPDATE_TYPE]: 'binary' },
  responses: { 204: { description: 'It is in the log' } },
  async handle(call) {
    const { c, context, request, room, grant } = call
    typeAmong(request, UPDATE_TYPE)
    const update = await readUpdateBody(call)
    await vet(call, update, async (job) => (await readWithin(context, room, job)).update)
    return done(c, apply(context, room, update, grant))
  },
})

function readUpdateBody({ context, request }: RoomCall<unknown>): Promise<Buffer> {
  return readBody(request, context.maxMessageBytes, 'MAX_MESSAGE_BYTES')
}

async function vet(
  { context, room, grant: { user } }: RoomCall<unknown>,
  update: Uint8Array,
  loadHeld: (job: Job) => Promise<Update>,
): Promise<void> {
  if (!context.hooks.beforeUpdate) return
  // The hook is promised valid updates.
  await checkUpdate(update)
  await vetUpdate(context.hooks, { room, user, update, content: previewOf(context, room, update, loadHeld) })
}

export const WRITE_ROUTES: Route[] = [
  put,
  updateDocument,
  mergeFrom,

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
    id: 'flushDocument',
    method: 'post',
    path: '/flush',
    summary: 'Save it now',
    needs: 'rw',
    responses: { 204: { description: 'Every edit so far is in the store' } },
    handle: ({ c, context, room }) => done(c, flush(context, room)),
  }),
]
