import { getJson, pathOf, repeat } from './api.ts'
import { element, make } from './page.ts'

interface Present {
  clientId: number
  state: { name?: unknown; user?: { name?: unknown } }
}

const LONGEST_NAME = 60

/** Keeps the size, the backlog and the people up to date. */
export async function showFigures(room: string, signal: AbortSignal): Promise<void> {
  function showUnknown(): void {
    for (const id of ['size', 'unsaved', 'people']) element(id).textContent = '–'
  }

  async function refresh(): Promise<void> {
    if (document.hidden) return
    const [stats, { clients }] = await Promise.all([
      getJson<{ bytes: number; unsavedBytes: number }>(`${pathOf(room)}/stats`, signal),
      getJson<{ clients: Present[] }>(`${pathOf(room)}/presence`, signal),
    ])
    element('size').textContent = inUnits(stats.bytes)
    element('unsaved').textContent = stats.unsavedBytes === 0 ? 'Nothing' : inUnits(stats.unsavedBytes)
    element('people').replaceChildren(...(clients.length > 0 ? clients.map(badgeOf) : ['Nobody']))
  }

  showUnknown()
  await repeat(signal, refresh, showUnknown)
}

/** Presence has no fixed form, but editors put a name in one of these two places. */
function badgeOf({ clientId, state }: Present): HTMLElement {
  const name = state?.user?.name ?? state?.name
  const badge = make('span', typeof name === 'string' && name ? name.slice(0, LONGEST_NAME) : `Client ${clientId}`)
  badge.title = JSON.stringify(state)
  return badge
}

function inUnits(bytes: number): string {
  if (bytes < 1000) return `${bytes} bytes`
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`
}
