import { z } from 'zod'
import { eraseHistory } from '../../../shared/documents/history/erase-history.ts'
import { DEFAULT_CHANGES, MOST_CHANGES, readTimeline } from '../../../shared/documents/history/timeline.ts'
import { YrelayError } from '../../../shared/errors.ts'
import { readJson } from './bodies.ts'
import { done, DONE, JSON_TYPE, roomRoute, type Route } from './route.ts'

const moment = (meaning: string): z.ZodOptional<z.ZodString> =>
  z.string().optional().describe(`${meaning}: an ISO time, a change's ID or a version's ID`)

const TimelineQuery = z.strictObject({
  from: moment('Only changes since this moment'),
  to: moment('Only changes up to this moment'),
  user: z.string().optional().describe("Only this user's changes"),
  cursor: z.string().optional().describe('From the page before'),
  limit: z.coerce.number().int().min(1).max(MOST_CHANGES).default(DEFAULT_CHANGES),
})
const Change = z.object({
  id: z.string().describe('Names the moment just after it'),
  user: z.string().describe('Empty if nobody is known'),
  from: z.iso.datetime(),
  to: z.iso.datetime(),
  inserted: z.int(),
  deleted: z.int(),
  unverified: z.literal(true).optional().describe('Nothing proves that the user made these edits'),
  restored: z.literal(true).optional().describe('It is a restore or a rollback'),
  unrecorded: z.literal(true).optional().describe('It stands for a stretch in which no history was kept'),
})
const Page = z.object({
  changes: z.array(Change),
  cursor: z.string().nullable(),
  start: z.iso.datetime().describe('The first moment that is kept'),
})
// Strict, since with a misspelt name all of it would be erased.
const EraseQuery = z.strictObject({ before: moment('The first moment to keep. Without it, the present') })

export const TIMELINE_ROUTES: Route[] = [
  roomRoute({
    id: 'getHistory',
    method: 'get',
    path: '/history',
    summary: 'List who changed the document, and when',
    needs: 'rw',
    query: TimelineQuery,
    responses: {
      200: { description: 'A page, newest first. Its cursor is null if it is the last', body: { [JSON_TYPE]: Page } },
    },
    handle: async ({ c, context, room, query }) => c.json(await readTimeline(context, { room }, query)),
  }),

  roomRoute({
    id: 'eraseHistory',
    method: 'delete',
    path: '/history',
    summary: 'Erase its history for good, with all that was deleted in it',
    needs: 'admin',
    query: EraseQuery,
    responses: DONE,
    async handle({ c, context, request, room, query }) {
      // Either of these would go unseen, and all would be erased: a `before` in the body, or a `user` without auth.
      await readJson(request, z.strictObject({}))
      if (c.req.query('user') !== undefined)
        throw new YrelayError('invalid-request', `An erasure takes no "user": it erases everyone's history`)
      return done(c, eraseHistory(context, room, query.before))
    },
  }),
]
