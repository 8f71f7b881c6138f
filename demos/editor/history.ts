import { element } from './element.ts'

interface Version {
  id: string
  name: string | null
  createdAt: string
  authors: string[]
}

interface Options {
  /** The document's URL in the HTTP API. */
  url: string
  getToken: () => string | undefined
  maySave: boolean
  mayRestore: boolean
}

/** Saves, previews and restores versions over the HTTP API. Gives the function that lists them. */
export function showHistory({ url, getToken, maySave, mayRestore }: Options): () => void {
  const name = element<HTMLInputElement>('version-name')
  let shown: Version | undefined

  async function call(method: string, path = '', body?: object): Promise<Response> {
    const headers = new Headers({ accept: 'application/json', 'content-type': 'application/json' })
    if (getToken()) headers.set('authorization', `Bearer ${getToken()}`)
    const response = await fetch(`${url}/versions${path}`, { method, headers, body: JSON.stringify(body) })
    if (!response.ok) throw new Error(((await response.json()) as { detail: string }).detail)
    return response
  }

  async function list(): Promise<void> {
    const { versions } = (await (await call('GET')).json()) as { versions: Version[] }
    element('versions').replaceChildren(...versions.map(rowOf))
    switchTo(shown)
  }

  function rowOf(version: Version): HTMLElement {
    const row = Object.assign(document.createElement('button'), { id: version.id, textContent: nameOf(version) })
    const time = new Date(version.createdAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })
    row.appendChild(document.createElement('small')).textContent = [time, ...version.authors].join(' · ')
    row.addEventListener('click', () => attempt(() => preview(version)))
    return row
  }

  async function preview(version: Version): Promise<void> {
    const { text = '' } = (await (await call('GET', `/${version.id}`)).json()) as { text?: string }
    element('preview-name').textContent = nameOf(version)
    element('preview-text').textContent = text
    switchTo(version)
  }

  function switchTo(version: Version | undefined): void {
    shown = version
    element('editor').hidden = version !== undefined
    element('preview').hidden = version === undefined
    for (const row of element('versions').children) row.ariaCurrent = String(row.id === version?.id)
  }

  async function save(): Promise<void> {
    await call('POST', '', { name: name.value.trim() || null })
    name.value = ''
    await list()
  }

  /** The restored text arrives through the provider, like anyone else's edit. */
  async function restore(): Promise<void> {
    await call('POST', `/${shown!.id}/restore`)
    switchTo(undefined)
    await list()
  }

  element('save').hidden = !maySave
  element('restore').hidden = !mayRestore
  element('save').addEventListener('submit', (event) => {
    event.preventDefault()
    attempt(save)
  })
  element('restore').addEventListener('click', () => attempt(restore))
  element('back').addEventListener('click', () => switchTo(undefined))
  return () => attempt(list)
}

function attempt(action: () => Promise<void>): void {
  element('history-problem').textContent = ''
  action().catch((error: Error) => (element('history-problem').textContent = error.message))
}

function nameOf({ name }: Version): string {
  return name ?? 'Unnamed'
}
