import { asDate, inUnits } from './formatting.ts'
import { attempt, element, make } from './page.ts'
import { api } from './session.ts'

interface Listed {
  name: string
  bytes?: number
  updatedAt?: string
}

interface Page {
  docs: Listed[]
  cursor: string | null
}

/** The documents whose names start with what was typed, a page at a time. */
export class DocumentList {
  readonly #search = element<HTMLInputElement>('search')
  readonly #list = element('documents')
  #loading: AbortController | undefined
  #cursor = ''

  constructor() {
    this.#search.addEventListener('input', () => attempt(() => this.reload()))
    element('more').addEventListener('click', () => attempt(() => this.#load(this.#cursor)))
  }

  reload(): Promise<void> {
    return this.#load('')
  }

  markOpen(): void {
    for (const link of this.#list.querySelectorAll('a')) link.ariaCurrent = String(link.hash === location.hash)
  }

  async #load(cursor: string): Promise<void> {
    this.#loading?.abort()
    const { signal } = (this.#loading = new AbortController())
    const prefix = this.#search.value
    // Its cursor may be of another search.
    if (!cursor) element('more').hidden = true
    const page = await api.json<Page>('/docs', { query: { prefix, cursor, include: 'stats' }, signal })

    if (!cursor) this.#list.replaceChildren()
    this.#list.append(...page.docs.map(rowOf))
    this.#cursor = page.cursor ?? ''
    this.markOpen()
    element('more').hidden = page.cursor === null
    element('no-documents').hidden = this.#list.childElementCount > 0
    element('no-documents').textContent = prefix
      ? 'No name starts like that.'
      : 'No documents yet. Each appears with its first edit.'
  }
}

export function roomInUrl(): string | null {
  return new URLSearchParams(location.hash.slice(1)).get('room')
}

function rowOf({ name, bytes, updatedAt }: Listed): HTMLElement {
  const row = make('li')
  const link = Object.assign(make('a', name), { href: `#${new URLSearchParams({ room: name }).toString()}` })
  const details = make('small', updatedAt ? asDate(updatedAt) : '')
  details.append(make('span', bytes === undefined ? 'Cannot be read' : inUnits(bytes)))
  row.append(link, details)
  return row
}
