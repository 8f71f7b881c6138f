import { TextDecoder } from 'node:util'
import { explain } from '../shared/errors.ts'

// Text as editors and shells save it: PowerShell's `>` writes UTF-16. The decoder drops a byte order mark.

export function decodeText(bytes: Uint8Array): string {
  return decode(decoderFor(bytes), bytes, false)
}

export async function* decodeStream(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined
  for await (const chunk of chunks) yield decode((decoder ??= decoderFor(chunk)), chunk, true)
}

/** The parser's own message quotes the text, and a file that was named by mistake may hold secrets. */
export function parseJson(text: string): unknown {
  let problem: string
  try {
    return JSON.parse(text)
  } catch (error) {
    problem = explain(error)
  }
  throw new SyntaxError(problem.endsWith('is not valid JSON') ? 'Unexpected token' : problem)
}

function decoderFor([first, second]: Uint8Array): TextDecoder {
  const encoding = first === 0xff || second === 0 ? 'utf-16le' : first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8'
  return new TextDecoder(encoding, { fatal: true })
}

function decode(decoder: TextDecoder, bytes: Uint8Array, stream: boolean): string {
  try {
    return decoder.decode(bytes, { stream })
  } catch {
    throw new Error('it is neither UTF-8 nor UTF-16; save it as UTF-8')
  }
}
