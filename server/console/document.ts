import type { Api } from './api.ts'
import { ContentView } from './content.ts'
import { showFigures } from './figures.ts'
import { element, make, onClick, showProblem } from './page.ts'
import { api as server } from './session.ts'

/** Shows one document until `signal` is aborted. */
export function showDocument(room: string, signal: AbortSignal, onDeleted: () => Promise<void>): void {
  element('room').textContent = room
  const api = server.of(room)
  for (const part of [new ContentView(api, signal).follow(), showFigures(api, signal)]) part.catch(showProblem)

  onClick(element('download-update'), signal, () => download(api, 'application/octet-stream', `${room}.yjs`))
  onClick(element('download-json'), signal, () => download(api, 'application/json', `${room}.json`))
  onClick(element('delete'), signal, async () => {
    if (!confirm(`Delete “${room}” with its versions and its history? This cannot be undone.`)) return
    await api.call('', { method: 'DELETE' })
    await onDeleted()
  })
}

async function download(api: Api, accept: string, name: string): Promise<void> {
  const href = URL.createObjectURL(await (await api.call('', { headers: { accept } })).blob())
  Object.assign(make('a'), { href, download: name }).click()
  URL.revokeObjectURL(href)
}
