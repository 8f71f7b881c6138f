import { z } from 'zod'
import { LONGEST_WAIT, readChanges } from '../../../shared/documents/changes.ts'
import { DEFAULT_PAGE, LONGEST_PAGE } from '../../../shared/documents/listing/list.ts'
import { usageOf } from '../../../shared/documents/listing/usage.ts'
import { JSON_TYPE, type Route } from './route.ts'
import { abortedBy, untilClosed } from './signals.ts'

// Strict, since with a misspelt cursor no change would ever come, and with a misspelt prefix others' would.
const ChangesQuery = z.strictObject({
  prefix: z.string().optional(),
  cursor: z.string().optional().describe('From the answer before. Without it, the answer has only the present cursor'),
  limit: z.coerce.number().int().min(1).max(LONGEST_PAGE).default(DEFAULT_PAGE),
  wait: z.coerce.number().int().min(0).max(LONGEST_WAIT).default(0).describe('For a change, in milliseconds'),
})
const UsageQuery = z.strictObject({ prefix: z.string().optional() })

const Change = z.object({ name: z.string(), type: z.enum(['saved', 'deleted']), time: z.iso.datetime() })
const Changes = z.object({ changes: z.array(Change), cursor: z.string() })
const Usage = z.object({ documents: z.int(), bytes: z.int().describe('Of their saved content') })

const changes: Route<z.infer<typeof ChangesQuery>> = {
  id: 'listChanges',
  method: 'get',
  path: '/changes',
  summary: 'List the documents that were saved or deleted since a cursor',
  needs: 'admin',
  query: ChangesQuery,
  responses: {
    200: {
      description: 'Oldest first, each at least once. If some may be missing, the answer is 410',
      body: { [JSON_TYPE]: Changes },
    },
  },
  async handle({ c, context, visitor, query, response, closing }) {
    const scope = await visitor.listScope(query.prefix ?? '')
    // Nothing that happens after a token has expired is told to it.
    const wait = Math.max(Math.min(query.wait, Math.floor(visitor.expiresAt - Date.now())), 0)
    const over = abortedBy(closing, untilClosed(response))
    const page = await readChanges(context, { ...query, wait, signal: over.signal }, scope).finally(() => over.abort())
    return c.json(page)
  },
}

const usage: Route<z.infer<typeof UsageQuery>> = {
  id: 'getUsage',
  method: 'get',
  path: '/usage',
  summary: 'Count documents and their bytes',
  needs: 'admin',
  query: UsageQuery,
  responses: { 200: { description: 'The totals', body: { [JSON_TYPE]: Usage } } },
  async handle({ c, context, visitor, query: { prefix = '' }, response }) {
    return c.json(await usageOf(context, { prefix, signal: untilClosed(response) }, await visitor.listScope(prefix)))
  },
}

export const CHANGE_ROUTES: Route[] = [changes, usage]
