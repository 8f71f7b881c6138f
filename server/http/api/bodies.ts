import { isUtf8 } from 'node:buffer'
import type { IncomingMessage } from 'node:http'
import type { Context as HonoContext } from 'hono'
import { accepts } from 'hono/accepts'
import { z } from 'zod'
import { byteLength, type Chunks } from '../../../shared/bytes/writer.ts'
import { explain, hungUp, YrelayError } from '../../../shared/errors.ts'
import { JSON_TYPE, UPDATE_TYPE, type Bodies } from './route.ts'

const LONGEST_OPTIONS = 64 * 1024

const JsonContent = z.record(z.string(), z.unknown()).describe("Each root's value, by its name")

export const CONTENT: Bodies = { [UPDATE_TYPE]: 'binary', [JSON_TYPE]: JsonContent }

/** Refuses a long body before it has been read. `limitName` tells the sender what to look for. */
export async function readBody(request: IncomingMessage, limit: number, limitName: string): Promise<Buffer> {
  const tooLarge = (): YrelayError => new YrelayError('too-large', `The body is over ${limitName}, ${limit} bytes`)
  if (Number(request.headers['content-length']) > limit) throw tooLarge()
  const chunks: Buffer[] = []
  let length = 0
  try {
    // Left open on a refusal, so that the answer can still be sent.
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((length += chunk.length) > limit) break
      chunks.push(chunk)
    }
  } catch (cause) {
    throw hungUp('The body was cut off', cause)
  }
  if (length > limit) throw tooLarge()
  return Buffer.concat(chunks)
}

/** Throws unless it is one of these. No type at all is taken as the first. */
export function typeAmong(request: IncomingMessage, ...types: [string, ...string[]]): string {
  const type = request.headers['content-type']?.split(';')[0]?.trim().toLowerCase() || types[0]
  if (!types.includes(type)) throw new YrelayError('unsupported-type', `The Content-Type must be ${types.join(' or ')}`)
  return type
}

export function asText(body: Buffer): string {
  if (!isUtf8(body)) throw new YrelayError('invalid-request', 'The body is not UTF-8')
  return body.toString()
}

export function asJson(body: Buffer): unknown {
  try {
    return JSON.parse(asText(body).replace(/^\ufeff/, ''))
  } catch (error) {
    throw new YrelayError('invalid-request', `The body is not JSON: ${explain(error)}`)
  }
}

export function validate<T>(schema: z.ZodType<T>, value: unknown, subject: string): T {
  const { data, error } = schema.safeParse(value)
  if (!error) return data
  const problems = error.issues.map(({ path, message }) => [...path, message].join(': '))
  throw new YrelayError('invalid-request', `Invalid ${subject}: ${problems.join('; ')}`)
}

/** A request's small body of options. None at all is `{}`. */
export async function readJson<T>(request: IncomingMessage, schema: z.ZodType<T>, limit = LONGEST_OPTIONS): Promise<T> {
  const body = await readBody(request, limit, 'the limit for this request')
  return validate(schema, body.length > 0 ? asJson(body) : {}, 'body')
}

export function wantsJson(c: HonoContext): boolean {
  c.header('vary', 'Accept', { append: true })
  // HTTP clients that ask for JSON unbidden also take anything else, and are then given JSON as well.
  return accepts(c, { header: 'Accept', supports: [UPDATE_TYPE, JSON_TYPE], default: UPDATE_TYPE }) === JSON_TYPE
}

/** Sends the chunks as they are, as fast as the client takes them. */
export function bytes(c: HonoContext, chunks: Chunks, type: string): Response {
  const headers = { 'content-type': type, 'content-length': String(byteLength(chunks)) }
  return c.body(ReadableStream.from(chunks) as ReadableStream, 200, headers)
}
