import { call, getJson, pathOf } from './api.ts'
import { showContent } from './content.ts'
import { element, make, onClick } from './page.ts'

interface Version {
  id: string
  name: string | null
  createdAt: string
  authors: string[]
  automatic: boolean
}

/** Lists the versions. Choosing one shows it in place of the live content, from where it can be restored. */
export async function showVersions(room: string, signal: AbortSignal): Promise<void> {
  const path = `${pathOf(room)}/versions`
  const list = element('versions')
  let shown: Version | undefined

  function switchTo(version: Version | undefined): void {
    shown = version
    element('live').hidden = version !== undefined
    element('preview').hidden = version === undefined
    for (const row of list.children) row.ariaCurrent = String(row.id === version?.id)
  }

  async function preview(version: Version): Promise<void> {
    showContent(element('preview-content'), await getJson(`${path}/${version.id}`, signal))
    element('preview-name').textContent = `${nameOf(version)}, ${timeOf(version)}`
    switchTo(version)
  }

  function rowOf(version: Version): HTMLElement {
    const row = Object.assign(make('button', nameOf(version)), { id: version.id })
    row.append(make('small', timeOf(version), 'faint'), make('small', version.authors.join(', '), 'faint'))
    onClick(row, signal, () => preview(version))
    return row
  }

  async function refresh(): Promise<void> {
    const { versions } = await getJson<{ versions: Version[] }>(path, signal)
    list.replaceChildren(...(versions.length > 0 ? versions.map(rowOf) : [make('p', 'None yet.', 'faint')]))
  }

  onClick(element('back'), signal, () => switchTo(undefined))
  onClick(element('restore'), signal, async () => {
    await call(`${path}/${shown!.id}/restore`, { method: 'POST', signal })
    switchTo(undefined)
    await refresh()
  })
  list.replaceChildren()
  switchTo(undefined)
  await refresh()
}

function nameOf({ name, automatic }: Version): string {
  return name ?? (automatic ? 'Automatic' : 'Unnamed')
}

function timeOf({ createdAt }: Version): string {
  return new Date(createdAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })
}
