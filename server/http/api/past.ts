import { z } from 'zod'
import { DIFF_FORMATS, readAttributions, readDiff, type DiffQuery } from '../../../shared/documents/history/diffs.ts'
import { restoreMoment, rollBack } from '../../../shared/documents/history/undo.ts'
import { bytes, readJson } from './bodies.ts'
import { INERT } from './content-headers.ts'
import { resultFor } from './downloads.ts'
import { Moment, RootName, rootOf, Roots } from './parameters.ts'
import { done, JSON_TYPE, roomRoute, UPDATE_TYPE, WRITTEN, type RoomCall, type Route } from './route.ts'

// Comparing and undoing, for documents with history.

const Stretch = z.strictObject({
  from: Moment.describe(
    'A moment. Without it, the start of the history. A time includes the edits made at it',
  ).optional(),
  to: Moment.describe('A moment. Without it, the present').optional(),
})
const RootQuery = z.strictObject({
  root: RootName,
  format: z.enum(DIFF_FORMATS).optional().describe('`json` unless it is given'),
})
// Strict, since with a misspelt key too much would be undone.
const Restore = z.strictObject({ at: Moment, roots: Roots })
const Rollback = z.strictObject({
  user: z
    .string()
    .nullable()
    .optional()
    .describe("Whose edits to undo. Without it, everyone's. Null is those without a user"),
  ...Stretch.shape,
  roots: Roots,
})

// Likewise for what belongs in the body and is given in the URL.
const NoQuery = z.strictObject({})

const Credit = z.object({
  user: z.string().nullable(),
  time: z.iso.datetime().nullable(),
  unverified: z.literal(true).optional(),
})
const restored = Credit.optional().describe('Who brought it back with a restore or a rollback')
const Run = Credit.extend({
  text: z.string(),
  change: z.enum(['kept', 'inserted', 'deleted']),
  node: z.string().optional().describe('The node that this run stands for or ends'),
  formats: z.record(z.string(), z.unknown()).optional(),
  formatted: z.array(Credit.extend({ name: z.string(), before: z.unknown(), after: z.unknown() })).optional(),
  restored,
})
const Entry = Credit.extend({
  path: z.string().describe('A JSON Pointer'),
  before: z.unknown().optional(),
  after: z.unknown().optional(),
  runs: z.array(Run).optional(),
  restored,
})
const DIFF = {
  200: {
    description: 'Runs for a text, and entries for a map or an array',
    body: {
      [JSON_TYPE]: z.object({ runs: z.array(Run).optional(), entries: z.array(Entry).optional() }),
      'text/html': 'text' as const,
    },
  },
}

async function sendDiff(call: RoomCall<unknown>, query: DiffQuery): Promise<Response> {
  const { c, context, room } = call
  const body = await resultFor(call, async (job) => [await readDiff(context, job, room, query)])
  c.header('content-security-policy', INERT)
  return bytes(c, body, query.format === 'html' ? 'text/html; charset=utf-8' : JSON_TYPE)
}

export const PAST_ROUTES: Route[] = [
  roomRoute({
    id: 'getDiff',
    method: 'get',
    path: '/diff/{root}',
    summary: 'Compare a root at two moments, with who made each change',
    needs: 'rw',
    query: RootQuery.extend(Stretch.shape),
    responses: DIFF,
    handle: (call) => sendDiff(call, { ...call.query, root: rootOf(call) }),
  }),

  roomRoute({
    id: 'getBlame',
    method: 'get',
    path: '/blame/{root}',
    summary: 'Read who wrote each part of a root',
    needs: 'rw',
    query: RootQuery.extend({ at: Moment.optional() }),
    responses: DIFF,
    handle: (call) =>
      sendDiff(call, { root: rootOf(call), format: call.query.format, to: call.query.at, isBlame: true }),
  }),

  roomRoute({
    id: 'getAttributions',
    method: 'get',
    path: '/attributions',
    summary: 'Read who inserted and deleted which IDs between two moments',
    needs: 'rw',
    query: Stretch,
    responses: { 200: { description: "Yjs 14's ContentMap", body: { [UPDATE_TYPE]: 'binary' } } },
    async handle(call) {
      const { c, context, room, query } = call
      return bytes(
        c,
        await resultFor(call, async (job) => [await readAttributions(context, job, room, query)]),
        UPDATE_TYPE,
      )
    },
  }),

  roomRoute({
    id: 'restoreMoment',
    method: 'post',
    path: '/restore',
    summary: 'Bring back the content of a moment, as a new edit',
    needs: 'admin',
    query: NoQuery,
    body: { [JSON_TYPE]: Restore },
    responses: WRITTEN,
    async handle({ c, context, request, room, grant }) {
      const { at, roots } = await readJson(request, Restore)
      return done(c, restoreMoment(context, room, at, { user: grant.user, roots }))
    },
  }),

  roomRoute({
    id: 'rollBack',
    method: 'post',
    path: '/rollback',
    summary: "Undo one user's edits, or those of a stretch of time, as a new edit that keeps all others",
    needs: 'admin',
    query: NoQuery,
    body: { [JSON_TYPE]: Rollback },
    responses: WRITTEN,
    async handle({ c, context, request, room, grant }) {
      const options = await readJson(request, Rollback)
      return done(c, rollBack(context, room, { ...options, by: grant.user }))
    },
  }),
]
