import { z } from 'zod'
import { MAX_STATELESS_BYTES, recheckAccess, sendStateless } from '../../../shared/documents/people.ts'
import { whoIsPresent } from '../../../shared/documents/presence.ts'
import { asText, readBody } from './bodies.ts'
import { done, JSON_TYPE, roomRoute, type Route } from './route.ts'

const Presence = z.object({
  clients: z.array(
    z.object({
      clientId: z.int(),
      state: z.unknown(),
      user: z.string().nullable().describe('Who sent the state, as authenticated'),
    }),
  ),
  users: z.array(z.string()).describe('All who are connected, with or without an awareness state'),
})

export const PEOPLE_ROUTES: Route[] = [
  roomRoute({
    id: 'getPresence',
    method: 'get',
    path: '/presence',
    summary: 'Read who is in the room, on all servers',
    needs: 'read-only',
    responses: {
      200: { description: "The users, and each client's awareness state", body: { [JSON_TYPE]: Presence } },
    },
    handle: async ({ c, context, room }) => c.json(await whoIsPresent(context, room)),
  }),

  roomRoute({
    id: 'recheckAccess',
    method: 'post',
    path: '/recheck',
    summary: 'Ask again what everyone in the room may do',
    needs: 'admin',
    responses: { 204: { description: 'Every server has been told to' } },
    handle: ({ c, context, room }) => done(c, recheckAccess(context, room)),
  }),

  roomRoute({
    id: 'sendMessage',
    method: 'post',
    path: '/messages',
    summary: 'Send the body, as text, to the Hocuspocus clients in the room',
    needs: 'rw',
    body: { 'text/plain': 'text' },
    responses: { 204: { description: 'It is on its way to those who are connected now' } },
    async handle({ c, context, request, room }) {
      const payload = asText(await readBody(request, MAX_STATELESS_BYTES, 'the limit for a stateless message'))
      return done(c, sendStateless(context, room, payload))
    },
  }),
]
