import { Refusal, type Api, type Query } from './api.ts'
import { plainDiff, type Diff, type Reading } from './history/diff.ts'
import { overlay } from './history/overlay.ts'
import { make } from './page.ts'
import { proseOf } from './prose.ts'

/** Laying out megabytes of text would freeze the page. */
const MOST_CHARACTERS = 100_000
/** Each is a request. */
const MOST_ROOTS = 16

interface Root {
  name: string
  kind: string
  editor: string
}

export interface Source {
  api: Api
  /** Without this, the document as it is now. */
  at?: { version: string } | { at: string | undefined }
  /** Marks what changed between two moments. They default to the start of its history, and now. */
  diff?: { from?: string; to?: string }
  asJson: boolean
}

/** Reads each root of a document, now or at a moment, and gives the elements that show it. */
export async function readRoots(source: Source, signal: AbortSignal): Promise<HTMLElement[]> {
  // A root that is empty at one end of a diff may have content at the other.
  const ends = source.diff
    ? [{ at: source.diff.to }, ...(source.diff.from ? [{ at: source.diff.from }] : [])]
    : [source.at]
  const lists = await Promise.all(
    ends.map((query) => source.api.json<{ roots: Root[] }>('/content', { query, signal })),
  )
  const roots = lists.flatMap((list) => list.roots).filter(({ kind }) => kind !== 'empty')
  const filled = [...new Map(roots.map((root) => [root.name, root])).values()].sort((a, b) => rankOf(a) - rankOf(b))
  const parts: HTMLElement[] = []
  let left = MOST_CHARACTERS
  for (const [index, root] of filled.entries()) {
    if (index === MOST_ROOTS || left < 0) return [...parts, thereIsMore()]
    const heading = make('h4', root.name || '(no name)')
    heading.append(make('span', root.editor === 'none' ? root.kind : root.editor, 'tag'))
    try {
      const reading = await (source.diff ? readDiff : read)(source, root, left, signal)
      parts.push(heading, ...reading.parts)
      left -= reading.length
    } catch (error) {
      // One root that cannot be read leaves the others to be shown.
      if (!(error instanceof Refusal) || [401, 403, 404, 409].includes(error.status)) throw error
      parts.push(heading, make('p', error.message, 'faint note'))
    }
  }
  if (left < 0) parts.push(thereIsMore())
  return parts.length > 0 ? parts : [make('p', 'It is empty.', 'faint')]
}

async function read({ api, at, asJson }: Source, root: Root, most: number, signal: AbortSignal): Promise<Reading> {
  const format = asJson ? 'json' : formatOf(root)
  const response = await callRoot(api, '/content', root, { ...at, format }, signal)
  const body = await response.text()
  const text = format === 'json' ? JSON.stringify(JSON.parse(body), null, 2) : body
  const omitted = decodeURIComponent(response.headers.get('yrelay-omitted') ?? '')
  const parts = [elementOf(text.slice(0, most), format)]
  if (omitted) parts.push(make('p', `Only in the JSON: ${omitted}`, 'faint note'))
  return { parts, length: text.length }
}

async function readDiff({ api, diff: ends }: Source, root: Root, most: number, signal: AbortSignal): Promise<Reading> {
  const [diff, later] = await Promise.all([
    callRoot(api, '/diff', root, ends!, signal).then((response) => response.json() as Promise<Diff>),
    formatOf(root) === 'html' ? read({ api, at: { at: ends!.to }, asJson: false }, root, most, signal) : undefined,
  ])
  const length = diff.runs?.reduce((sum, { text }) => sum + text.length, 0) ?? Infinity
  const fits = later !== undefined && Math.max(length, later.length) <= most
  return fits && overlay(later.parts[0]!, diff.runs!) ? later : plainDiff(diff, most)
}

function callRoot(api: Api, route: string, { name }: Root, query: Query, signal: AbortSignal): Promise<Response> {
  return /^\.\.?$/.test(name)
    ? api.call(`${route}/`, { query: { ...query, root: name }, signal })
    : api.call(`${route}/${encodeURIComponent(name)}`, { query, signal })
}

/** What people have written comes before data. */
function rankOf({ kind, editor }: Root): number {
  return editor !== 'none' ? 0 : kind === 'text' ? 1 : 2
}

function formatOf({ kind, editor }: Root): string {
  if (editor === 'none') return kind === 'text' ? 'text' : 'json'
  return editor === 'slate' ? 'text' : 'html'
}

function elementOf(text: string, format: string): HTMLElement {
  return format === 'html' ? proseOf(text) : make('pre', text, format)
}

function thereIsMore(): HTMLElement {
  return make('p', 'There is more. Download the document to see all of it.', 'faint note')
}
