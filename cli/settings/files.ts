import { readFileSync } from 'node:fs'
import { parse } from 'dotenv'
import { hasCode } from '../../shared/errors.ts'
import { Mistake } from '../mistake.ts'

const UNQUOTED_PEM = /=[ \t]*(-----BEGIN [A-Z ]+-----[ \t]*\n[^]*?-----END [A-Z ]+-----)/g

/** The file that `--dotenv` names, or else `.env` if there is one. */
export function readDotenv(named: string | undefined): Record<string, string> {
  try {
    return parse(readText(named ?? '.env').replace(UNQUOTED_PEM, '="$1"'))
  } catch (cause) {
    // A Python environment is often a folder of that name.
    if (named === undefined && (hasCode(cause, 'ENOENT') || hasCode(cause, 'EISDIR'))) return {}
    throw new Mistake(`${named ?? '.env'} cannot be read`, { cause })
  }
}

/** Text as editors and shells save it: PowerShell's `>` writes UTF-16. The decoder drops a byte order mark. */
export function readText(file: string): string {
  const bytes = readFileSync(file)
  const [first, second] = bytes
  const encoding = first === 0xff || second === 0 ? 'utf-16le' : first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8'
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n')
  } catch {
    throw new Error('it is neither UTF-8 nor UTF-16; save it as UTF-8')
  }
}
