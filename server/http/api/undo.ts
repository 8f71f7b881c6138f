import { z } from 'zod'
import { restoreMoment, rollBack } from '../../../shared/documents/history/undo.ts'
import { readJson } from './bodies.ts'
import { Moment, Roots, Stretch } from './parameters.ts'
import { done, JSON_TYPE, roomRoute, WRITTEN, type Route } from './route.ts'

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

export const UNDO_ROUTES: Route[] = [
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
