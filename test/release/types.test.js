import { readFileSync } from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { ROOT } from '../support/yrelay.js'
import { TypeComparison } from './compare-types.js'
import { compile, declarationFiles } from './declarations.js'

const FOLDER = `${ROOT}test/release/recorded`
const RECORD = `${FOLDER}/types.d.ts`
const NAMES = JSON.parse(readFileSync(`${FOLDER}/type-names.json`, 'utf8'))
const TODAY = declarationFiles(ROOT)

// Changes to the record itself, which show what the comparison reports and what it lets pass.
const BREAKS = [
  ['a removed function', 'function sqliteLog', 'function embeddedLog', 'sqliteLog is gone'],
  ['a removed option', 'jwksUrl?: string', '', 'createServer(options).auth.jwksUrl is gone'],
  ['a narrowed option', 'url: string | readonly string[]', 'url: string', 'redisLog(options).url was'],
  ['a list that must be mutable', 'allowedOrigins?: readonly', 'allowedOrigins?:', 'allowedOrigins was'],
  ['an option that became required', 'bucket?:', 'bucket:', 's3Store(options).bucket was'],
  ['a new required option', 'keepSavedFor?:', 'id: string; keepSavedFor?:', 'id is new and required'],
  ['a removed method', 'flush(room: string): Promise<void>', '', 'openDocuments().flush is gone'],
  ["a method's narrowed parameter", 'content: Content,', 'content: Uint8Array,', '.create(content) was'],
  ['a new required parameter', 'flush(room: string', 'flush(room: string, wait: number', 'needs more arguments'],
  ['a result that may be missing', 'Promise<Version[]>', 'Promise<Version[] | undefined>', 'listVersions() was'],
  ['a removed field of a result', 'automatic: boolean', '', 'listVersions().automatic is gone'],
  ['a hook that is told less', 'reply: (payload: string) => void', '', 'onStateless(event).reply is gone'],
  ['a hook that may answer less', 'Answer<boolean | void>', 'Answer<boolean>', 'beforeUpdate() was'],
  ['a new duty of stores', 'interface Store {', 'interface Store { size(): number;', 'Store.size is new and required'],
  ['a removed error code', 'readonly exists:', 'readonly conflict:', "code is never 'exists'"],
  [
    "a removed field of a hook's result",
    'hasUnsavedChanges: boolean',
    '',
    'useYjsDocument().hasUnsavedChanges is gone',
  ],
]
const ADDITIONS = [
  ['an option', 'jwksUrl?: string', 'jwksUrl?: string; leeway?: number'],
  ['a wider option', 'bucket?: string', 'bucket?: string | URL'],
  ['a method', 'class Documents {', 'class Documents { count(): number;'],
  ['an optional parameter', 'flush(room: string', 'flush(room: string, wait?: number'],
  ['an overload', 'flush(room: string', 'flush(): void; flush(room: string'],
  ['a result where there was none', 'flush(room: string): Promise<void>', 'flush(room: string): Promise<number>'],
  ['a field of a result', 'automatic: boolean', 'automatic: boolean; bytes: number'],
  ["a field of a hook's event", 'interface StatelessEvent {', 'interface StatelessEvent { time: number;'],
  ['an error code', 'readonly exists:', 'readonly busy: {}; readonly exists:'],
  ['a method of the log', 'interface Log {', 'interface Log { size(): number;'],
]

const fileFor = (change) => `${FOLDER}/${change.replace(/\W/g, '-')}.d.ts`
let compiler

beforeAll(() => {
  const record = readFileSync(RECORD, 'utf8')
  const texts = {}
  for (const [change, from, to] of [...BREAKS, ...ADDITIONS]) {
    expect(record).toContain(from)
    texts[fileFor(change)] = record.replace(from, to)
  }
  compiler = compile([RECORD, ...Object.values(TODAY), ...Object.keys(texts)], texts)
})

function breaksIn(file, names = Object.values(NAMES).flat()) {
  const [released, today] = [compiler.exportsOf(RECORD), compiler.exportsOf(file)]
  return names.flatMap((name) => new TypeComparison(compiler).breaks(released.get(name), today.get(name)))
}

test('every type in the record resolves, since one that did not would match anything', () => {
  const { program } = compiler
  expect(program.getSemanticDiagnostics(program.getSourceFile(RECORD)).map(({ messageText }) => messageText)).toEqual(
    [],
  )
})

test.each(Object.keys(NAMES))('a program written for the released types of "%s" still type-checks', (entryPoint) => {
  expect(breaksIn(TODAY[entryPoint], NAMES[entryPoint])).toEqual([])
})

test.each(BREAKS)('the comparison reports %s', (change, _from, _to, report) => {
  expect(breaksIn(fileFor(change)).join('\n')).toContain(report)
})

test.each(ADDITIONS)('the comparison allows adding %s', (change) => {
  expect(breaksIn(fileFor(change))).toEqual([])
})
