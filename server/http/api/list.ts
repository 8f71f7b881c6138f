import { z } from 'zod'
import type { Include } from '../../../shared/documents/listing/details.ts'
import { DEFAULT_PAGE, listDocuments, LONGEST_PAGE } from '../../../shared/documents/listing/list.ts'
import { JSON_TYPE, type Route } from './route.ts'

const ListQuery = z.object({
  prefix: z.string().optional(),
  cursor: z.string().optional().describe('From the page before'),
  limit: z.coerce.number().int().min(1).max(LONGEST_PAGE).default(DEFAULT_PAGE),
  include: z.string().optional().describe('`stats`, `state-vector`, or both with a comma between them'),
})
const Listed = z.object({
  name: z.string(),
  bytes: z.int().optional(),
  updatedAt: z.iso.datetime().optional(),
  stateVector: z.string().optional().describe('In base64url'),
  problem: z.enum(['unreadable-data', 'too-large']).optional().describe('Why what was to be included is missing'),
})
const Page = z.object({ docs: z.array(Listed), cursor: z.string().nullable() })

export const LIST_ROUTE: Route<z.infer<typeof ListQuery>> = {
  id: 'listDocuments',
  method: 'get',
  path: '/docs',
  summary: 'List documents by name, unsaved ones included',
  needs: 'admin',
  query: ListQuery,
  responses: { 200: { description: 'A page. Its cursor is null if it is the last', body: { [JSON_TYPE]: Page } } },
  async handle({ c, context, visitor, query }) {
    const include = c.req.queries('include')?.flatMap((list) => list.split(',').filter(Boolean) as Include[])
    return c.json(await listDocuments(context, { ...query, include }, await visitor.listScope(query.prefix ?? '')))
  },
}
