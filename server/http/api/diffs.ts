import { z } from 'zod'
import { DIFF_FORMATS, readAttributions, readDiff, type DiffQuery } from '../../../shared/documents/history/diffs.ts'
import { bytes } from './bodies.ts'
import { INERT } from './content-headers.ts'
import { resultFor } from './downloads.ts'
import { Moment, RootName, rootOf, Stretch } from './parameters.ts'
import { JSON_TYPE, roomRoute, UPDATE_TYPE, type RoomCall, type Route } from './route.ts'

const RootQuery = z.strictObject({
  root: RootName,
  format: z.enum(DIFF_FORMATS).optional().describe('`json` unless it is given'),
})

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

export const DIFF_ROUTES: Route[] = [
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
]
