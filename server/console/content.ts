import * as Y from 'yjs'
import { readJson } from '../../shared/ydoc/read-json.ts'
import { repeat } from './api.ts'
import { element, make } from './page.ts'
import { updatesOf } from './updates.ts'

/** Laying out megabytes of text would freeze the page. */
const MOST_CHARACTERS = 100_000
const DRAW_DELAY = 100

export function showContent(target: HTMLElement, roots: Record<string, unknown>): void {
  const parts: HTMLElement[] = []
  let left = MOST_CHARACTERS
  for (const [name, value] of Object.entries(roots)) {
    const text = typeof value === 'string' ? value : JSON.stringify(value, describeBytes, 2)
    parts.push(make('h4', name), make('pre', text.slice(0, left)))
    if ((left -= text.length) >= 0) continue
    parts.push(make('p', 'There is more. Download the document to see all of it.', 'faint'))
    break
  }
  target.replaceChildren(...(parts.length > 0 ? parts : [make('p', 'It is empty.', 'faint')]))
}

/** Keeps a copy in the page, so that an edit costs the server that edit and not the whole document. */
export async function showLiveContent(room: string, signal: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined
  signal.addEventListener('abort', () => clearTimeout(timer))
  element('content').replaceChildren()
  showStatus('Loading')

  async function follow(): Promise<void> {
    // A new copy each time, since the document may have been deleted and made again in between.
    const doc = new Y.Doc()
    for await (const update of updatesOf(room, signal)) {
      Y.applyUpdate(doc, update)
      showStatus('Live')
      timer ??= setTimeout(() => {
        timer = undefined
        showContent(element('content'), readJson(doc))
      }, DRAW_DELAY)
    }
    showStatus('Not live')
  }
  await repeat(signal, follow, () => showStatus('Not live'))
}

function showStatus(state: string): void {
  element('status').textContent = element('status').dataset.state = state
}

function describeBytes(_: string, value: unknown): unknown {
  return value instanceof Uint8Array ? `(${value.length} bytes)` : value
}
