import { randomUUID } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { z } from 'zod'
import { exists } from '../../../shared/documents/read.ts'
import { create } from '../../../shared/documents/create.ts'
import { YrelayError } from '../../../shared/errors.ts'
import type { Health } from '../../../shared/health.ts'
import { checkRoomName, checkUser } from '../../../shared/names.ts'
import { encode, merge } from '../../../shared/update/index.ts'
import { bearerToken, checkAccess } from '../../auth/access.ts'
import type { ClientTokens } from '../../auth/y-sweet-tokens.ts'
import { askForInitialContent } from '../../rooms/initial-content.ts'
import { readJson } from './bodies.ts'
import { getDocument } from './read-document.ts'
import { JSON_TYPE, roomRoute, type Route } from './route.ts'
import { updateDocument } from './write-document.ts'

const LARGEST_REQUEST = 16 * 1024
const DEFAULT_SECONDS = 3600

const StoreCheck = z.object({ ok: z.boolean(), error: z.string().optional() })
// The SDK pastes an ID into its paths unescaped.
const NewDoc = z.object({
  docId: z
    .string()
    .regex(/^[\w-]+$/, 'may hold only A-Z, a-z, 0-9, _ and -')
    .nullish(),
})
const AuthRequest = z.object({
  authorization: z.enum(['full', 'read-only']).nullish(),
  userId: z.string().nullish(),
  validForSeconds: z.int().min(1).nullish(),
})
const ClientToken = z.object({
  url: z.string(),
  baseUrl: z.string(),
  docId: z.string(),
  token: z.string(),
  authorization: z.enum(['full', 'read-only']),
})

interface Options {
  tokens: ClientTokens
  health: Health
  /** Where these routes are on this server. */
  path: string
  /** Where clients find them, if the request does not tell. */
  url: string | undefined
}

/** What y-sweet's SDK calls. */
export function ySweetRoutes(options: Options): Route[] {
  const { tokens: authorizer } = options
  return [
    checkStore(options),
    newDoc,
    { ...mintToken(options), path: '/doc/{room}/auth' },
    { ...getDocument, path: '/d/{room}/as-update', authorizer },
    { ...updateDocument, method: 'post', path: '/d/{room}/update', authorizer },
  ]
}

function checkStore({ health }: Options): Route {
  return {
    id: 'checkStore',
    method: 'post',
    path: '/check_store',
    summary: 'Ask whether the log and the store answer',
    changesNothing: true,
    needs: 'read-only',
    responses: { 200: { description: 'Whether they do', body: { [JSON_TYPE]: StoreCheck } } },
    async handle({ c }) {
      const [down] = await health.down()
      return c.json(down ? { ok: false, error: `The ${down} is unavailable` } : { ok: true })
    },
  }
}

const newDoc: Route = {
  id: 'createDocument',
  method: 'post',
  path: '/doc/new',
  summary: 'Create a document, unless it exists',
  needs: 'rw',
  body: { [JSON_TYPE]: NewDoc },
  isBodyOptional: true,
  responses: { 200: { description: 'It exists', body: { [JSON_TYPE]: z.object({ docId: z.string() }) } } },
  async handle({ c, context, request, caller, visitor }) {
    const room = (caller.room = checkRoomName((await readJson(request, NewDoc, LARGEST_REQUEST)).docId ?? randomUUID()))
    const { user, access } = await visitor.grantFor(room)
    checkAccess(access, 'rw')
    // Apps call this before each token, so it must not revive a deleted name, even for an admin.
    if (!(await exists(context, room))) {
      const content = await askForInitialContent(context, room, user)
      await create(context, room, content ?? encode(merge([])), {})
    }
    return c.json({ docId: room })
  },
}

function mintToken({ tokens, path, url }: Options): Route {
  return roomRoute({
    id: 'getClientToken',
    method: 'post',
    path: '',
    summary: 'Make a client token for one document, which the routes below /d take',
    needs: 'admin',
    body: { [JSON_TYPE]: AuthRequest },
    isBodyOptional: true,
    responses: { 200: { description: 'The token, and where to use it', body: { [JSON_TYPE]: ClientToken } } },
    async handle({ c, context, request, room, visitor }) {
      const asked = await readJson(request, AuthRequest, LARGEST_REQUEST)
      const { user } = checkUser({ user: asked.userId ?? undefined })
      const authorization = asked.authorization ?? 'full'
      const baseUrl = `${url ?? originOf(request) + path}/d/${encodeURIComponent(room)}`
      if (!(await exists(context, room))) throw new YrelayError('not-found', 'There is no such document')
      const token = await tokens.mint({
        room,
        user,
        access: authorization === 'full' ? 'rw' : 'read-only',
        expiresAt: Math.min(Date.now() + (asked.validForSeconds ?? DEFAULT_SECONDS) * 1000, visitor.expiresAt),
        minter: bearerToken(request),
      })
      return c.json({ url: `${baseUrl.replace(/^http/, 'ws')}/ws`, baseUrl, docId: room, token, authorization })
    },
  })
}

/** As the caller dialled it. A proxy's headers need no trust here, since only their sender gets the answer. */
function originOf({ headers, socket }: IncomingMessage): string {
  const forwarded = (name: string): string | undefined => headers[name]?.toString().split(',')[0]?.trim()
  const protocol = forwarded('x-forwarded-proto') || ('encrypted' in socket ? 'https' : 'http')
  const origin = URL.parse(`${protocol}://${forwarded('x-forwarded-host') || (headers.host ?? '')}`)?.origin
  if (!origin?.startsWith('http')) {
    throw new YrelayError('invalid-request', 'The Host and X-Forwarded headers give no URL; set Y_SWEET_URL')
  }
  return origin
}
