import { call, getJson, pathOf } from './api.ts'
import type { ContentView } from './content.ts'
import { asDate } from './formatting.ts'
import { element, make, onClick } from './page.ts'

interface Version {
  id: string
  name: string | null
  createdAt: string
  authors: string[]
  automatic: boolean
}

/** Lists the versions. Choosing one shows it in place of the live content, where it can be restored, renamed or deleted. */
export async function showVersions(room: string, content: ContentView, signal: AbortSignal): Promise<void> {
  const path = `${pathOf(room)}/versions`
  const list = element('versions')
  let shown: Version | undefined

  function mark(version: Version | undefined): void {
    shown = version
    element('status').hidden = version !== undefined
    element('preview').hidden = version === undefined
    element('preview-name').textContent = version ? nameOf(version) : ''
    element('preview-time').textContent = version ? asDate(version.createdAt) : ''
    for (const row of list.children) row.ariaCurrent = String(row.id === version?.id)
  }

  async function switchTo(version: Version | undefined): Promise<void> {
    mark(version)
    await content.show(version?.id)
    // On a phone, the list is below the content.
    if (element('viewer').getBoundingClientRect().top < 0) element('viewer').scrollIntoView()
  }

  function rowOf(version: Version): HTMLElement {
    const row = Object.assign(make('button', nameOf(version)), { id: version.id })
    row.append(make('small', [asDate(version.createdAt), version.authors.join(', ')].filter(Boolean).join(' · ')))
    onClick(row, signal, () => switchTo(version))
    return row
  }

  async function refresh(): Promise<void> {
    const { versions } = await getJson<{ versions: Version[] }>(path, signal)
    list.replaceChildren(...(versions.length > 0 ? versions.map(rowOf) : [make('p', 'None yet.', 'faint')]))
    mark(versions.find(({ id }) => id === shown?.id) ?? shown)
  }

  onClick(element('back'), signal, () => switchTo(undefined))
  onClick(element('save-version'), signal, async () => {
    const name = await askForName('Save a version', '')
    if (name === undefined) return
    await call(path, { method: 'POST', body: { name }, signal })
    await refresh()
  })
  onClick(element('rename-version'), signal, async () => {
    const { id, name: before } = shown!
    const name = await askForName('Rename this version', before ?? '')
    if (name === undefined) return
    await call(`${path}/${id}`, { method: 'PATCH', body: { name }, signal })
    await refresh()
  })
  onClick(element('delete-version'), signal, async () => {
    if (!confirm(`Delete the version “${nameOf(shown!)}”? This cannot be undone.`)) return
    await call(`${path}/${shown!.id}`, { method: 'DELETE', signal })
    await Promise.all([switchTo(undefined), refresh()])
  })
  onClick(element('restore'), signal, async () => {
    await call(`${path}/${shown!.id}/restore`, { method: 'POST', signal })
    await Promise.all([switchTo(undefined), refresh()])
  })
  signal.addEventListener('abort', () => element<HTMLDialogElement>('naming').close(''))
  list.replaceChildren()
  mark(undefined)
  await refresh()
}

/** Gives null for no name, and nothing if the person cancels. */
async function askForName(title: string, name: string): Promise<string | null | undefined> {
  const [dialog, input] = [element<HTMLDialogElement>('naming'), element<HTMLInputElement>('version-name')]
  element('naming-title').textContent = title
  input.value = name
  dialog.returnValue = ''
  dialog.showModal()
  input.select()
  await new Promise((resolve) => dialog.addEventListener('close', resolve, { once: true }))
  return dialog.returnValue === 'save' ? input.value.trim() || null : undefined
}

function nameOf({ name, automatic }: Version): string {
  return name ?? (automatic ? 'Automatic' : 'Unnamed')
}
