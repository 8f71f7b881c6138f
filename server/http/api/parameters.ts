import { z } from 'zod'
import { YrelayError } from '../../../shared/errors.ts'
import { decodeOnce } from '../../../shared/names.ts'
import { checkAccess } from '../../auth/access.ts'
import type { RoomCall } from './route.ts'

// Those that several routes have.

export const Moment = z.string().describe("A moment: an ISO time, a change's ID or a version's ID")
export const At = Moment.describe(
  'A moment of its history, to read that in place of the present. It needs rw access',
).optional()
export const Stretch = z.strictObject({
  from: Moment.describe(
    'A moment. Without it, the start of the history. A time includes the edits made at it',
  ).optional(),
  to: Moment.describe('A moment. Without it, the present').optional(),
})
export const Roots = z.array(z.string()).min(1).optional().describe('Change only these roots')
export const RootName = z
  .string()
  .optional()
  .describe('For the names `.` and `..`, which a path cannot hold. Leave the one in the path empty')

/** From the URL itself, since the router is given a stand-in for the empty name. */
export function rootOf({ c, query }: RoomCall<{ root?: string | undefined }>): string {
  const inPath = decodeOnce(new URL(c.req.url).pathname.split('/').at(-1)!)
  if (inPath !== '' && query.root !== undefined)
    throw new YrelayError('invalid-request', 'Name the root in the path or in the query, not in both')
  return query.root ?? inPath
}

/** History shows deleted content, so reading it takes more than reading the document. */
export function atOf({ grant, query: { at } }: RoomCall<{ at?: string | undefined }>): string | undefined {
  if (at !== undefined) checkAccess(grant.access, 'rw')
  return at
}
