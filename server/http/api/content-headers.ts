import type { IncomingMessage } from 'node:http'
import { YrelayError } from '../../../shared/errors.ts'

export const BASE_HEADER = 'Yrelay-Base'
export const OMITTED_HEADER = 'Yrelay-Omitted'
/** For a browser that is led to an answer: nothing in it runs or loads, and it has an origin of its own. */
export const INERT = "sandbox; default-src 'none'"

/** Proxies refuse an answer whose headers come to more than 4 KB. */
const LONGEST_OMITTED = 1024

/** The names are users' text, so they are percent-encoded. `+3` at the end says that three more did not fit. */
export function listOmitted(names: string[]): string {
  let space = LONGEST_OMITTED
  const listed = names
    .map((name) => encodeURIComponent(Buffer.from(name).toString()))
    .filter(({ length }) => length + 2 <= space && (space -= length + 2) >= 0)
  return [...listed, ...(listed.length < names.length ? [`+${names.length - listed.length}`] : [])].join(', ')
}

/** The tags of `If-Match` or `If-None-Match`. A proxy that compresses may have made ours weak, or added its coding. */
export function tagsIn(header: string | undefined): string[] | undefined {
  return header?.split(',').flatMap((entry) => {
    const tag = entry.trim().replace(/^(?:W\/)?"(.*)"$/, '$1')
    return [tag, tag.replace(/-(gzip|br|zstd)$/, '')]
  })
}

/** Throws `unsupported-type` for a body that is not plainly text. */
export function describeBody({ headers }: IncomingMessage): { type: string; charset: string | undefined } {
  const { 'content-type': contentType = '', 'content-encoding': coding = 'identity' } = headers
  const type = contentType.split(';')[0]!.trim().toLowerCase()
  const charset = /;\s*charset\s*=\s*"?([^";\s]+)/i.exec(contentType)?.[1]
  if (type.startsWith('multipart/'))
    throw new YrelayError('unsupported-type', 'Send the content itself as the body, not in a form')
  if (coding.toLowerCase() !== 'identity')
    throw new YrelayError('unsupported-type', 'Send the body without a Content-Encoding')
  try {
    return { type, charset: charset && new TextDecoder(charset).encoding }
  } catch {
    throw new YrelayError('unsupported-type', 'The charset is unknown. Send the body as UTF-8')
  }
}
