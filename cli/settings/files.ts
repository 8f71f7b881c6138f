import { existsSync, readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { getSystemErrorMap } from 'node:util'
import { parse } from 'dotenv'
import { explain, hasCode } from '../../shared/errors.ts'
import { Mistake } from '../mistake.ts'
import { decodeText } from '../text.ts'

const UNQUOTED_PEM = /=[ \t]*((?:\s*-----BEGIN [A-Z\d ]+-----[ \t]*\n[^]*?-----END [A-Z\d ]+-----)+)/g
/** A name with its value, which may span lines if it is in quotes. */
const ENTRY = /^[ \t]*(?:export[ \t]+)?([\w.-]+)(?:[ \t]*=|:[ \t])[ \t]*(?:(['"`])(?:\\\2|(?!\2)[^])*\2.*|(.*))$/gm

export interface Dotenv {
  label: string
  values: Record<string, string>
  /** The lines that dotenv passes over, though they are no comments. */
  strayLines: { number: number; text: string }[]
  /** The names whose values it cuts at a `#` in mid-word. */
  cutNames: string[]
}

/** The file that `--dotenv` names, or else `.env` if there is one. */
export function readDotenv(named: string | undefined): Dotenv {
  const text = dotenvText(named).replace(UNQUOTED_PEM, '="$1"')
  const rest = text.replace(ENTRY, (entry) => entry.replace(/[^\n]/g, '')).split('\n')
  return {
    label: named ?? '.env',
    values: parse(text),
    strayLines: rest.flatMap((line, index) => (/^\s*[^#\s]/.test(line) ? { number: index + 1, text: line } : [])),
    cutNames: [...text.matchAll(ENTRY)].flatMap(([, name = '', , bare = '']) =>
      /^[^#]*[^#\s]#/.test(bare) ? name : [],
    ),
  }
}

function dotenvText(named: string | undefined): string {
  try {
    return readText(named ?? '.env')
  } catch (error) {
    // A Python environment is often a folder of that name.
    if (named === undefined && (hasCode(error, 'ENOENT') || hasCode(error, 'EISDIR'))) return ''
    const name = /[=\n]|:\/\//.test(named ?? '') ? 'The file that --dotenv names' : (named ?? '.env')
    throw new Mistake(`${name} cannot be read: ${withoutPath(error)}`)
  }
}

/** Reads the value of a `_FILE` setting. */
export function readValue(name: string, file: string): string {
  let problem = 'it is empty'
  try {
    const text = readText(file).trim()
    // Taken as unset, a secret that failed to mount could turn auth off.
    if (text !== '') return text
  } catch (error) {
    problem = withoutPath(error)
  }
  // What leads to no folder may well be the secret itself.
  const isPath = existsSync(file) || (/[\w-]/.test(dirname(file)) && existsSync(dirname(file)))
  throw new Mistake(
    isPath
      ? `${name} names ${file}, which cannot be used: ${problem}`
      : `${name} names a file that cannot be used: ${problem}. It takes a path, not the value itself.`,
  )
}

function readText(file: string): string {
  return decodeText(readFileSync(file)).replace(/\r\n?/g, '\n')
}

/** Node's own messages quote the path. */
function withoutPath(error: unknown): string {
  const { errno = 0, code } = error as NodeJS.ErrnoException
  return getSystemErrorMap().get(errno)?.join(': ') ?? code ?? explain(error)
}
