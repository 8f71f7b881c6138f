import { z } from 'zod'
import type { Chunks } from '../../../shared/bytes/writer.ts'
import { copyDocument, mergeDocument } from '../../../shared/documents/copies.ts'
import { deleteDocument } from '../../../shared/documents/delete.ts'
import type { Include } from '../../../shared/documents/listing/details.ts'
import { contentAsJson } from '../../../shared/documents/json.ts'
import { DEFAULT_PAGE, listDocuments, LONGEST_PAGE } from '../../../shared/documents/listing/list.ts'
import { updateAt } from '../../../shared/documents/history/moments.ts'
import { previewOf } from '../../../shared/documents/content/preview.ts'
import { authorsOf, fingerprint, readExisting, readWithin } from '../../../shared/documents/read.ts'
import type { Whole } from '../../../shared/segments/whole.ts'
import { flush } from '../../../shared/documents/save.ts'
import { warnOfTemplates } from '../../../shared/documents/templates.ts'
import { apply, checkUpdate } from '../../../shared/documents/write.ts'
import { create, fromJson } from '../../../shared/documents/create.ts'
import { YrelayError } from '../../../shared/errors.ts'
import { checkRoomName } from '../../../shared/names.ts'
import {
  decodeStateVector,
  diffInSlices,
  encodeInSlices,
  encodeStateVectorInSlices,
  merge,
  sizeOf,
  stateVectorInSlices,
  type StateVector,
  type Update,
} from '../../../shared/update/index.ts'
import type { Job } from '../../../shared/work/job.ts'
import { checkAccess, type Access } from '../../auth/access.ts'
import { vetUpdate } from '../../hooks.ts'
import { bytes, CONTENT, readBody, readJson, typeAmong, wantsJson } from './bodies.ts'
import { resultFor } from './downloads.ts'
import { At, atOf, Moment } from './parameters.ts'
import { done, DONE, JSON_TYPE, roomRoute, UPDATE_TYPE, WRITTEN, type RoomCall, type Route } from './route.ts'
import { untilClosed } from './signals.ts'

const ListQuery = z.object({
  prefix: z.string().optional(),
  cursor: z.string().optional().describe('From the page before'),
  limit: z.coerce.number().int().min(1).max(LONGEST_PAGE).default(DEFAULT_PAGE),
  include: z.string().optional().describe('`stats`, `state-vector`, or both with a comma between them'),
})
const Listed = z.object({
  name: z.string(),
  bytes: z.int().optional(),
  updatedAt: z.iso.datetime().optional(),
  stateVector: z.string().optional().describe('In base64url'),
  problem: z.enum(['unreadable-data', 'too-large']).optional().describe('Why what was to be included is missing'),
})
const Page = z.object({ docs: z.array(Listed), cursor: z.string().nullable() })
const Warnings = z.object({ warnings: z.array(z.string()) })
const Merge = z.strictObject({ from: z.string().describe('The document to take from. It needs read-only access') })
const Stats = z.object({ bytes: z.int(), unsavedBytes: z.int() })

const list: Route<z.infer<typeof ListQuery>> = {
  id: 'listDocuments',
  method: 'get',
  path: '/docs',
  summary: 'List documents by name, unsaved ones included',
  needs: 'admin',
  query: ListQuery,
  responses: { 200: { description: 'A page. Its cursor is null if it is the last', body: { [JSON_TYPE]: Page } } },
  async handle({ c, context, visitor, query }) {
    const include = c.req.queries('include')?.flatMap((list) => list.split(',').filter(Boolean) as Include[])
    return c.json(await listDocuments(context, { ...query, include }, await visitor.listScope(query.prefix ?? '')))
  },
}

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
  c.header('etag', `W/${tag}`)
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
  return `"${await fingerprint(whole)}${suffix}"`
}

/** Also sets the ETag. It is weak, since a fold changes the bytes and not the content. */
function isUnchanged({ c }: RoomCall<unknown>, tag: string): boolean {
  c.header('etag', `W/${tag}`)
  return c.req.header('if-none-match')?.includes(tag) ?? false
}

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

async function checkSource({ visitor }: RoomCall<unknown>, source: string, needed: Access): Promise<void> {
  checkAccess((await visitor.grantFor(checkRoomName(source))).access, needed)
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

export const DOCUMENT_ROUTES: Route[] = [
  list,
  getDocument,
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
