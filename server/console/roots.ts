import { call, getJson, pathOf, Refusal } from './api.ts'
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
  room: string
  version?: string
  asJson: boolean
}

/** Reads each root of a document, or of a version, and gives the elements that show it. */
export async function readRoots(source: Source, signal: AbortSignal): Promise<HTMLElement[]> {
  const { roots } = await getJson<{ roots: Root[] }>(urlOf(source, ''), signal)
  const filled = roots.filter(({ kind }) => kind !== 'empty').sort((a, b) => rankOf(a) - rankOf(b))
  const parts: HTMLElement[] = []
  let left = MOST_CHARACTERS
  for (const [index, root] of filled.entries()) {
    if (index === MOST_ROOTS || left < 0) return [...parts, thereIsMore()]
    const heading = make('h4', root.name || '(no name)')
    heading.append(make('span', root.editor === 'none' ? root.kind : root.editor, 'tag'))
    try {
      const format = source.asJson ? 'json' : formatOf(root)
      const { text, omitted } = await read(source, root, format, signal)
      parts.push(heading, elementOf(text.slice(0, left), format))
      if (omitted) parts.push(make('p', `Only in the JSON: ${omitted}`, 'faint note'))
      left -= text.length
    } catch (error) {
      // One root that cannot be read leaves the others to be shown.
      if (!(error instanceof Refusal) || [401, 403, 404].includes(error.status)) throw error
      parts.push(heading, make('p', error.message, 'faint note'))
    }
  }
  if (left < 0) parts.push(thereIsMore())
  return parts.length > 0 ? parts : [make('p', 'It is empty.', 'faint')]
}

async function read(
  source: Source,
  { name }: Root,
  format: string,
  signal: AbortSignal,
): Promise<{ text: string; omitted: string }> {
  const url = /^\.\.?$/.test(name)
    ? urlOf(source, '/', { format, root: name })
    : urlOf(source, `/${encodeURIComponent(name)}`, { format })
  const response = await call(url, { signal })
  const body = await response.text()
  return {
    text: format === 'json' ? JSON.stringify(JSON.parse(body), null, 2) : body,
    omitted: decodeURIComponent(response.headers.get('yrelay-omitted') ?? ''),
  }
}

function urlOf({ room, version }: Source, path: string, query: Record<string, string> = {}): string {
  return `${pathOf(room)}/content${path}?${new URLSearchParams({ ...query, ...(version && { version }) }).toString()}`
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
