import { readFileSync } from 'node:fs'
import { parse } from 'dotenv'
import { hasCode } from '../../shared/errors.ts'
import { Mistake } from '../mistake.ts'
import { decodeText } from '../text.ts'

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

export function readText(file: string): string {
  return decodeText(readFileSync(file)).replace(/\r\n?/g, '\n')
}
