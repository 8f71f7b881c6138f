import { createRequire } from 'node:module'
import type * as Y from 'yjs'
import { YrelayError } from '../../errors.ts'

// Yjs has one build for `import` and one for `require`. Their classes differ, so a document must stay with one of them.

export type Yjs = typeof Y

const require = createRequire(import.meta.url)
/** Yjs sets this global when any copy of it is loaded. */
const LOADED = '__ $YJS$ __'

/** The copy of Yjs that the app's own code most likely uses. */
export async function yjsOfApp(): Promise<Yjs> {
  if (!isCommonJsApp()) return import('yjs')
  return requiredCopies()[0] ?? (LOADED in globalThis ? import('yjs') : (require('yjs') as Yjs))
}

/** The copy of Yjs that made this document. */
export async function yjsOf(doc: Y.Doc): Promise<Yjs> {
  return requiredCopies().find(({ Doc }) => doc instanceof Doc) ?? import('yjs')
}

/** Yjs's own message does not hint at the usual cause. */
export function withCopyAdvice(error: unknown): unknown {
  if (!(error instanceof Error) || !error.message.startsWith('Unexpected content type')) return error
  return new YrelayError(
    'invalid-request',
    `${error.message}. If the value is a Yjs type, it is from a second copy of Yjs: pass yours, as in edit(room, change, { yjs: Y })`,
    { cause: error },
  )
}

function isCommonJsApp(): boolean {
  return require.main !== undefined || loaded(/[\\/]dist[\\/]index\.js$/).some((entry) => 'openDocuments' in entry)
}

function requiredCopies(): Yjs[] {
  return loaded(/[\\/]yjs[\\/]dist[\\/]yjs\.cjs$/) as Yjs[]
}

/** The exports of the files that were loaded with `require`. */
function loaded(file: RegExp): object[] {
  return Object.keys(require.cache).flatMap((path) =>
    file.test(path) ? [Object(require.cache[path]?.exports) as object] : [],
  )
}
