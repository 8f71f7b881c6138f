import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import type { AttachmentId } from '../../../shared/documents/removals.ts'
import { VERSION_ID } from '../../../shared/documents/versions/stored.ts'
import { offerAttachment, offerManifest, offerNames, offerUpdate, offerVersion } from '../../../shared/mirror/offer.ts'
import { ATTACHMENT_ID, Manifest, Names } from '../../../shared/mirror/protocol.ts'
import { bytes, readBody } from './bodies.ts'
import { resultFor } from './downloads.ts'
import { JSON_TYPE, roomRoute, UPDATE_TYPE, type Route } from './route.ts'

const BINARY = { [UPDATE_TYPE]: 'binary' } as const
const generation = z.coerce.number().int().min(1).describe('From the manifest')
const NamesQuery = z.object({ prefix: z.string().default(''), cursor: z.string().optional() })

const names: Route<z.infer<typeof NamesQuery>> = {
  id: 'listMirrorNames',
  method: 'get',
  path: '/mirror/names',
  summary: 'For `yrelay mirror`: list names, with deleted ones and those that have only metadata',
  needs: 'admin',
  query: NamesQuery,
  responses: { 200: { description: 'A page. Its cursor is null if it is the last', body: { [JSON_TYPE]: Names } } },
  handle: async ({ c, context, visitor, query }) =>
    c.json(await offerNames(context, query, await visitor.listScope(query.prefix))),
}

export const MIRROR_ROUTES: Route[] = [
  names,

  roomRoute({
    id: 'getMirrorManifest',
    method: 'get',
    path: '/mirror',
    summary: 'For `yrelay mirror`: read digests of all that it holds',
    needs: 'admin',
    query: z.object({ known: z.string().optional().describe("The digest of the mirror's attachments") }),
    responses: { 200: { description: 'Its manifest', body: { [JSON_TYPE]: Manifest } } },
    async handle({ c, context, response, room, query }) {
      const body = await resultFor({ context, response, room }, async (job) => [
        Buffer.from(JSON.stringify(await offerManifest(context, job, room, query.known))),
      ])
      return bytes(c, body, JSON_TYPE)
    },
  }),

  roomRoute({
    id: 'getMirrorUpdate',
    method: 'post',
    path: '/mirror/update',
    summary: 'For `yrelay mirror`: read what a summary lacks. It changes nothing',
    changesNothing: true,
    needs: 'admin',
    query: z.object({ generation }),
    body: BINARY,
    responses: { 200: { description: 'Credits, and an update', body: BINARY } },
    async handle({ c, context, request, response, room, query }) {
      const summary = await readBody(request, context.maxMessageBytes, 'MAX_MESSAGE_BYTES')
      const body = await context.downloads.shareResult([randomUUID()], response, (signal) =>
        context.work.run({ room, signal, inputBytes: summary.length }, (job) =>
          offerUpdate(context, job, room, query.generation, summary),
        ),
      )
      return bytes(c, body, UPDATE_TYPE)
    },
  }),

  roomRoute({
    id: 'getMirrorAttachment',
    method: 'get',
    path: '/mirror/attachment',
    summary: "For `yrelay mirror`: read a metadata value, or a version's description, as it is stored",
    needs: 'admin',
    query: z.object({ generation, id: z.string().regex(ATTACHMENT_ID), stamp: z.string().regex(VERSION_ID) }),
    responses: { 200: { description: 'What was stored at that stamp', body: { [JSON_TYPE]: z.unknown() } } },
    handle: async ({ c, context, room, query }) =>
      bytes(c, [await offerAttachment(context, room, { ...query, id: query.id as AttachmentId })], JSON_TYPE),
  }),

  roomRoute({
    id: 'getMirrorVersion',
    method: 'get',
    path: '/mirror/versions/{id}',
    summary: 'For `yrelay mirror`: read what a version adds to an earlier one',
    needs: 'admin',
    query: z.object({ base: z.string().optional().describe('A version that the mirror has') }),
    responses: { 200: { description: "The base's ID if it was used, and an update", body: BINARY } },
    async handle({ c, context, response, room, query: { base } }) {
      const id = c.req.param('id') ?? ''
      const body = await context.downloads.shareResult([room, 'mirror', id, base], response, (signal) =>
        context.work.run({ room, signal }, (job) => offerVersion(context, job, room, { id, base })),
      )
      return bytes(c, body, UPDATE_TYPE)
    },
  }),
]
