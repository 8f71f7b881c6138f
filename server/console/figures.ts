import { repeat, type Api } from './api.ts'
import { inUnits } from './formatting.ts'
import { element, make } from './page.ts'

interface Present {
  clientId: number
  user: string | null
  state: { name?: unknown; user?: { name?: unknown } }
}

interface People {
  clients: Present[]
  users: string[]
}

const LONGEST_NAME = 60

/** Keeps the size, the backlog and the people up to date. */
export async function showFigures(api: Api, signal: AbortSignal): Promise<void> {
  function showUnknown(): void {
    for (const id of ['size', 'unsaved', 'people']) element(id).textContent = '–'
  }

  async function refresh(): Promise<void> {
    if (document.hidden) return
    const [stats, people] = await Promise.all([
      api.json<{ bytes: number; unsavedBytes: number }>('/stats', { signal }),
      api.json<People>('/presence', { signal }),
    ])
    element('size').textContent = inUnits(stats.bytes)
    element('unsaved').textContent = stats.unsavedBytes === 0 ? 'Nothing' : inUnits(stats.unsavedBytes)
    const badges = badgesOf(people)
    element('people').replaceChildren(...(badges.length > 0 ? badges : ['Nobody']))
  }

  showUnknown()
  await repeat(signal, refresh, showUnknown)
}

/** One for each user, and one for each client whose user is unknown. The name that a client gives itself proves nothing. */
function badgesOf({ clients, users }: People): HTMLElement[] {
  const ofUsers = users.map((user) => {
    const own = clients.filter((client) => client.user === user)
    const badge = badgeOf(user, own)
    const names = new Set(own.map(nameOf).filter((name) => name && name !== user))
    if (names.size > 0) badge.append(make('small', [...names].join(', ').slice(0, LONGEST_NAME)))
    return badge
  })
  const others = clients.filter(({ user }) => user === null || !users.includes(user))
  return [...ofUsers, ...others.map((client) => badgeOf(nameOf(client) || `Client ${client.clientId}`, [client]))]
}

function badgeOf(name: string, clients: Present[]): HTMLElement {
  const badge = make('span', name.slice(0, LONGEST_NAME))
  badge.title = clients.map(({ state }) => JSON.stringify(state)).join('\n') || 'Connected, without a cursor'
  return badge
}

/** Presence has no fixed form, but editors put a name in one of these two places. */
function nameOf({ state }: Present): string {
  const name = state?.user?.name ?? state?.name
  return typeof name === 'string' ? name : ''
}
