import { z } from 'zod'
import { Problem, PROBLEM_TYPE } from '../problem.ts'
import type { Bodies, Description } from './route.ts'

/** The OpenAPI document of these routes, from the schemas that they validate with. */
export function describeApi(routes: Description[], url: string): object {
  const paths: Record<string, Record<string, object>> = {}
  for (const route of routes) (paths[route.path] ??= {})[route.method] = describeRoute(route)
  return {
    openapi: '3.1.0',
    info: { title: 'yrelay', version: '1', license: { name: 'MIT', identifier: 'MIT' } },
    servers: [{ url }],
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: { Problem: schemaOf(Problem) },
    },
  }
}

function describeRoute({
  id,
  path,
  summary,
  needs,
  query,
  headers,
  body,
  isBodyOptional,
  responses,
}: Description): object {
  const inPath = Array.from(path.matchAll(/{(\w+)}/g), ([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }))
  const inQuery = Object.entries<z.ZodType>(query?.shape ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    schema: schemaOf(schema),
  }))
  const inHeaders = describeHeaders(headers).map(([name, header]) => ({ name, in: 'header', ...header }))
  const answers = Object.entries(responses).map(([status, { description, body, headers }]) => [
    status,
    { description, content: body && contentOf(body), headers: headers && Object.fromEntries(describeHeaders(headers)) },
  ])
  const problem = {
    description: 'A problem',
    content: { [PROBLEM_TYPE]: { schema: { $ref: '#/components/schemas/Problem' } } },
  }
  return {
    operationId: id,
    summary,
    description: `Needs ${needs} access.`,
    parameters: [...inPath, ...inQuery, ...inHeaders],
    requestBody: body && { required: !isBodyOptional, content: contentOf(body) },
    responses: { ...(Object.fromEntries(answers) as object), default: problem },
  }
}

function describeHeaders(headers: Record<string, string> = {}): [string, object][] {
  return Object.entries(headers).map(([name, description]) => [name, { description, schema: { type: 'string' } }])
}

function contentOf(bodies: Bodies): object {
  const plain = { binary: { type: 'string', format: 'binary' }, text: { type: 'string' } }
  const entries = Object.entries(bodies).map(([type, body]) => [
    type,
    { schema: typeof body === 'string' ? plain[body] : schemaOf(body) },
  ])
  return Object.fromEntries(entries) as object
}

function schemaOf(schema: z.ZodType): object {
  return { ...z.toJSONSchema(schema, { io: 'input' }), $schema: undefined }
}
