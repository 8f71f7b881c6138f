import { z } from 'zod'
import { contentAsJson } from '../../../shared/documents/json.ts'
import { createVersionAt } from '../../../shared/documents/history/moments.ts'
import { createVersion } from '../../../shared/documents/versions/create.ts'
import { deleteVersion, findVersion, listVersions, renameVersion } from '../../../shared/documents/versions/versions.ts'
import { restoreVersion } from '../../../shared/documents/versions/restore.ts'
import { scanInSlices } from '../../../shared/update/index.ts'
import { bytes, CONTENT, readJson, wantsJson } from './bodies.ts'
import { Moment, Roots } from './parameters.ts'
import { done, DONE, JSON_TYPE, roomRoute, UPDATE_TYPE, type Route } from './route.ts'

const LONGEST_REQUEST = 4096

const NewVersion = z.object({ name: z.string().nullish(), at: Moment.optional() })
const NewName = z.object({ name: z.string().nullable() })
// Strict, since with a misspelt key every root would be restored.
const Restore = z.strictObject({ roots: Roots })
const Version = z.object({
  id: z.string(),
  name: z.string().nullable(),
  createdAt: z.iso.datetime(),
  authors: z.array(z.string()).describe('The users who edited since the version before it'),
  automatic: z.boolean(),
  at: z.iso.datetime().optional().describe('The time of its content, if it was made of an earlier moment'),
})

export const VERSION_ROUTES: Route[] = [
  roomRoute({
    id: 'listVersions',
    method: 'get',
    path: '/versions',
    summary: 'List its versions',
    needs: 'read-only',
    responses: {
      200: { description: 'Newest first', body: { [JSON_TYPE]: z.object({ versions: z.array(Version) }) } },
    },
    handle: async ({ c, context, room }) => c.json({ versions: await listVersions(context, room) }),
  }),

  roomRoute({
    id: 'createVersion',
    method: 'post',
    path: '/versions',
    summary: 'Keep the document as it is now, or as it was at a moment',
    needs: 'rw',
    body: { [JSON_TYPE]: NewVersion },
    isBodyOptional: true,
    responses: { 201: { description: 'The new version', body: { [JSON_TYPE]: Version } } },
    async handle({ c, context, request, room }) {
      const { name = null, at } = await readJson(request, NewVersion, LONGEST_REQUEST)
      const making = at === undefined ? createVersion(context, room, name) : createVersionAt(context, room, name, at)
      return c.json(await making, 201)
    },
  }),

  roomRoute({
    id: 'getVersion',
    method: 'get',
    path: '/versions/{id}',
    summary: 'Read a version, as an update or as JSON',
    needs: 'read-only',
    responses: { 200: { description: 'The document as it was', body: CONTENT } },
    async handle({ c, context, response, room }) {
      const id = c.req.param('id') ?? ''
      const version = await findVersion(context, room, id)
      const type = wantsJson(c) ? JSON_TYPE : UPDATE_TYPE
      const body = await context.downloads.shareResult([room, version.generation, id, type], response, (signal) =>
        // As an update, a version can always be had: it is the way out for one that is too large for anything else.
        context.work.run({ room, signal }, async (job) => {
          const update = await version.read(job)
          return [type === JSON_TYPE ? await contentAsJson(job, await scanInSlices(update)) : update]
        }),
      )
      return bytes(c, body, type)
    },
  }),

  roomRoute({
    id: 'renameVersion',
    method: 'patch',
    path: '/versions/{id}',
    summary: 'Rename a version. An automatic one that is given a name is kept from then on',
    needs: 'rw',
    body: { [JSON_TYPE]: NewName },
    responses: { 200: { description: 'The version', body: { [JSON_TYPE]: Version } } },
    async handle({ c, context, request, room }) {
      const { name } = await readJson(request, NewName, LONGEST_REQUEST)
      return c.json(await renameVersion(context, room, c.req.param('id') ?? '', name))
    },
  }),

  roomRoute({
    id: 'deleteVersion',
    method: 'delete',
    path: '/versions/{id}',
    summary: 'Delete a version for good',
    needs: 'admin',
    responses: DONE,
    handle: ({ c, context, room }) => done(c, deleteVersion(context, room, c.req.param('id') ?? '')),
  }),

  roomRoute({
    id: 'restoreVersion',
    method: 'post',
    path: '/versions/{id}/restore',
    summary: "Bring a version's content back, as a new edit. What it replaces is kept as a version",
    needs: 'admin',
    body: { [JSON_TYPE]: Restore },
    isBodyOptional: true,
    responses: { 204: { description: 'The edit is in the log' } },
    async handle({ c, context, request, room, grant }) {
      const { roots } = await readJson(request, Restore)
      return done(c, restoreVersion(context, room, c.req.param('id') ?? '', { user: grant.user, roots }))
    },
  }),
]
