import { getJson, pathOf, repeat } from './api.ts'
import { watchChanges } from './changes.ts'
import { element, make } from './page.ts'

/** Laying out megabytes of text would freeze the page. */
const MOST_CHARACTERS = 100_000
const LEAST_PAUSE = 200
/** So that watching a large document takes at most a tenth of the time of a server's thread. */
const PAUSE_PER_READ = 9

export function showContent(target: HTMLElement, roots: Record<string, unknown>): void {
  const parts: HTMLElement[] = []
  let left = MOST_CHARACTERS
  for (const [name, value] of Object.entries(roots)) {
    const text = typeof value === 'string' ? value : JSON.stringify(value, null, 2)
    parts.push(make('h4', name), make('pre', text.slice(0, left)))
    if ((left -= text.length) >= 0) continue
    parts.push(make('p', 'There is more. Download the document to see all of it.', 'faint'))
    break
  }
  target.replaceChildren(...(parts.length > 0 ? parts : [make('p', 'It is empty.', 'faint')]))
}

/** Reads the document again when it has changed. */
export async function showLiveContent(room: string, signal: AbortSignal): Promise<void> {
  element('content').replaceChildren()
  showStatus('Loading')

  async function follow(): Promise<void> {
    const stream = new AbortController()
    try {
      const changes = await watchChanges(room, AbortSignal.any([signal, stream.signal]))
      while (await changes.next()) {
        const start = performance.now()
        showContent(element('content'), await getJson(pathOf(room), signal))
        showStatus('Live')
        const pause = Math.max(LEAST_PAUSE, PAUSE_PER_READ * (performance.now() - start))
        await new Promise((resolve) => setTimeout(resolve, pause))
      }
    } finally {
      stream.abort()
    }
    if (!signal.aborted) showStatus('Not live')
  }
  await repeat(signal, follow, () => showStatus('Not live'))
}

function showStatus(state: string): void {
  element('status').textContent = element('status').dataset.state = state
}
