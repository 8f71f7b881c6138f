import { z } from 'zod'
import { MAX_BODY_BYTES } from '../../../shared/content/limits.ts'
import { EDITOR_NAMES, FORMAT_NAMES, type FormatName } from '../../../shared/content/requests.ts'
import { listRoots, readContent } from '../../../shared/documents/content/read-content.ts'
import { writeContent, type ContentWrite } from '../../../shared/documents/content/write-content.ts'
import { YrelayError } from '../../../shared/errors.ts'
import { checkAccess } from '../../auth/access.ts'
import { vetUpdate } from '../../hooks.ts'
import { bytes, readBody } from './bodies.ts'
import { BASE_HEADER, describeBody, INERT, listOmitted, OMITTED_HEADER, tagsIn } from './content-headers.ts'
import { At, atOf, RootName, rootOf } from './parameters.ts'
import { done, JSON_TYPE, roomRoute, WRITTEN, type Bodies, type RoomCall, type Route } from './route.ts'
import { untilClosed } from './signals.ts'

const JSON_PATCH_TYPE = 'application/json-patch+json'
const MEDIA_TYPES: Record<FormatName, string> = {
  json: JSON_TYPE,
  text: 'text/plain',
  markdown: 'text/markdown',
  html: 'text/html',
}
/** What curl and fetch send when they are not told a type. */
const DEFAULT_TYPES = ['', 'application/x-www-form-urlencoded', 'text/plain']

const ANY_FORMAT: Bodies = {
  [JSON_TYPE]: z.unknown(),
  'text/plain': 'text',
  'text/markdown': 'text',
  'text/html': 'text',
}
const Root = z.object({
  name: z.string(),
  kind: z.enum(['text', 'map', 'array', 'xml', 'empty']),
  editor: z.enum(EDITOR_NAMES),
})
const Edits = z.object({
  edits: z.array(
    z.union([
      z.object({ find: z.string(), replace: z.string(), all: z.boolean().optional() }),
      z.object({ append: z.unknown(), format: z.enum(FORMAT_NAMES).optional() }),
    ]),
  ),
})
const JsonPatch = z.array(
  z.object({
    op: z.enum(['add', 'remove', 'replace', 'move', 'copy', 'test']),
    path: z.string(),
    from: z.string().optional(),
    value: z.unknown().optional(),
  }),
)

const format = z.enum(FORMAT_NAMES).optional().describe('`json` unless it is given')
const version = z.string().optional().describe("A version's ID, to read that in place of the document")
const RootQuery = z.object({
  editor: z
    .enum(EDITOR_NAMES)
    .optional()
    .describe('It is inferred from the content. Rich text in an empty root needs it'),
  root: RootName,
})
/** Strict, because a write whose `base` is misspelt would undo other people's edits. */
const WriteQuery = z.strictObject({
  ...RootQuery.shape,
  base: z.string().optional().describe('From a pin. What others have done since then is kept'),
})

const WRITE_HEADERS = {
  'If-Match': 'Write only if the root has this ETag',
  'If-None-Match': 'With `*`, write only if the root is empty',
}

const list = roomRoute({
  id: 'listRoots',
  method: 'get',
  path: '/content',
  summary: 'List its roots, each with the editor that its content is of',
  needs: 'read-only',
  query: z.object({ version, at: At }),
  responses: { 200: { description: 'The roots', body: { [JSON_TYPE]: z.object({ roots: z.array(Root) }) } } },
  async handle(call) {
    const { c, context, response, room, query } = call
    const source = { version: query.version, at: atOf(call) }
    return c.json({ roots: await listRoots(context, { room, signal: untilClosed(response) }, source) })
  },
})

const get = roomRoute({
  id: 'getContent',
  method: 'get',
  path: '/content/{root}',
  summary: "Read a root as its editor's JSON, text, Markdown or HTML",
  needs: 'read-only',
  query: RootQuery.extend({
    format,
    version,
    at: At,
    pin: z.enum(['true', 'false']).optional().describe('Also gives a base for a later write. It needs rw access'),
  }),
  headers: { 'If-None-Match': 'An ETag that the caller has the content of' },
  responses: {
    200: {
      description: 'The content',
      body: ANY_FORMAT,
      headers: {
        ETag: 'The same in every format',
        [BASE_HEADER]: 'With `pin`. It is good for an hour, on any server',
        [OMITTED_HEADER]: 'What the format could not show: percent-encoded names, with commas between them',
      },
    },
    304: { description: 'It still has that ETag' },
  },

  async handle(call) {
    const { c, context, response, room, grant, query } = call
    const { format = 'json', editor, version } = query
    const [root, at, pin] = [rootOf(call), atOf(call), query.pin === 'true']
    if (pin) checkAccess(grant.access, 'rw')
    const { body, tag, omitted, base } = await context.work.run({ room, signal: untilClosed(response) }, (job) =>
      readContent(context, job, room, { root, format, editor, version, at, pin }),
    )
    c.header('etag', `"${tag}"`)
    c.header('content-security-policy', INERT)
    if (base) c.header(BASE_HEADER, base)
    if (omitted.length > 0) c.header(OMITTED_HEADER, listOmitted(omitted))
    if (tagsIn(c.req.header('if-none-match'))?.some((theirs) => theirs === tag || theirs === '*'))
      return c.body(null, 304)

    const key = [room, 'content', root, format, editor, tag]
    const shared = await context.downloads.shareResult(key, response, () => Promise.resolve([body]))
    return bytes(c, shared, format === 'json' ? JSON_TYPE : `${MEDIA_TYPES[format]}; charset=utf-8`)
  },
})

const put = roomRoute({
  id: 'putContent',
  method: 'put',
  path: '/content/{root}',
  summary: `Make a root equal to the body, of at most ${MAX_BODY_BYTES} bytes, by the smallest edit. It creates a missing document`,
  needs: 'rw',
  query: WriteQuery.extend({ format }),
  headers: WRITE_HEADERS,
  body: ANY_FORMAT,
  responses: WRITTEN,
  handle(call) {
    const { type, charset } = describeBody(call.request)
    // Not from `text/plain`, which JSON is often sent as. Taken for text, that would replace the content.
    const implied = (['markdown', 'html'] as const).find((name) => MEDIA_TYPES[name] === type)
    return write(call, { type: 'put', format: call.query.format ?? implied ?? 'json', charset })
  },
})

const patch = roomRoute({
  id: 'patchContent',
  method: 'patch',
  path: '/content/{root}',
  summary: 'Find and replace, append, or apply a JSON Patch: all of it or none',
  needs: 'rw',
  query: WriteQuery,
  headers: WRITE_HEADERS,
  body: { [JSON_TYPE]: Edits, [JSON_PATCH_TYPE]: JsonPatch },
  responses: WRITTEN,
  handle(call) {
    const { type, charset } = describeBody(call.request)
    if (type === JSON_PATCH_TYPE) return write(call, { type: 'json-patch', charset })
    if (type === JSON_TYPE || DEFAULT_TYPES.includes(type)) return write(call, { type: 'edits', charset })
    call.c.header('accept-patch', `${JSON_TYPE}, ${JSON_PATCH_TYPE}`)
    throw new YrelayError('unsupported-type', `The Content-Type must be ${JSON_TYPE} or ${JSON_PATCH_TYPE}`)
  },
})

async function write(call: RoomCall<z.infer<typeof WriteQuery>>, change: ContentWrite['change']): Promise<Response> {
  const { c, context, request, response, room, grant, query } = call
  const { hooks, maxMessageBytes } = context
  const { user } = grant
  const root = rootOf(call)
  const body = await (maxMessageBytes < MAX_BODY_BYTES
    ? readBody(request, maxMessageBytes, 'MAX_MESSAGE_BYTES')
    : readBody(request, MAX_BODY_BYTES, 'the limit for content'))
  const writing = writeContent(
    context,
    { room, signal: untilClosed(response) },
    {
      root,
      change,
      body,
      user,
      editor: query.editor,
      base: query.base,
      ifMatch: tagsIn(c.req.header('if-match')),
      ifNoneMatch: tagsIn(c.req.header('if-none-match')),
      vet: hooks.beforeUpdate && ((update, content) => vetUpdate(hooks, { room, user, update, content })),
    },
  )
  return done(c, writing)
}

export const CONTENT_ROUTES: Route[] = [list, get, put, patch]
