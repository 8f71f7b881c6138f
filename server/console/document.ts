import { call, pathOf } from './api.ts'
import { ContentView } from './content.ts'
import { showFigures } from './figures.ts'
import { element, make, onClick, showProblem } from './page.ts'
import { showVersions } from './versions.ts'

/** Shows one document until `signal` is aborted. */
export function showDocument(room: string, signal: AbortSignal, onDeleted: () => Promise<void>): void {
  element('room').textContent = room
  const content = new ContentView(room, signal)
  for (const part of [content.follow(), showFigures(room, signal), showVersions(room, content, signal)])
    part.catch(showProblem)

  onClick(element('download-update'), signal, () => download(room, 'application/octet-stream', 'yjs'))
  onClick(element('download-json'), signal, () => download(room, 'application/json', 'json'))
  onClick(element('delete'), signal, async () => {
    if (!confirm(`Delete “${room}” with all its versions? This cannot be undone.`)) return
    await call(pathOf(room), { method: 'DELETE' })
    await onDeleted()
  })
}

async function download(room: string, accept: string, extension: string): Promise<void> {
  const href = URL.createObjectURL(await (await call(pathOf(room), { accept })).blob())
  Object.assign(make('a'), { href, download: `${room}.${extension}` }).click()
  URL.revokeObjectURL(href)
}
