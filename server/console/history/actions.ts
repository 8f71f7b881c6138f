// What can be done with a moment. Each asks first, and says whether it went ahead.
import type { Api } from '../api.ts'
import { make } from '../page.ts'
import { nameOf } from './authors.ts'
import { ask, askForName, choose } from './dialogs.ts'
import { dateOf, isVersion, titleOf, type Change, type Moment, type Version } from './timeline.ts'

/** The restored content reaches open editors like anyone else's edit. */
export async function restore(api: Api, moment: Moment, signal: AbortSignal): Promise<boolean> {
  const title = isVersion(moment) ? `Restore “${titleOf(moment)}”?` : 'Restore this moment?'
  const text = `For everyone, the document becomes what it was on ${dateOf(moment)}. This is a new edit, so you can go back again.`
  if (!(await ask({ title, body: [make('p', text, 'faint')], verb: 'Restore' }, signal))) return false
  if (isVersion(moment)) await api.call(`/versions/${moment.id}/restore`, { method: 'POST' })
  else await api.call('/restore', { method: 'POST', body: { at: moment.id } })
  return true
}

/** `from` is the moment before the change, if the history has one. */
export async function undo(api: Api, change: Change, from: string | undefined, signal: AbortSignal): Promise<boolean> {
  const { user, id: to } = change
  const text = 'What others wrote stays. This is a new edit, so you can go back again.'
  const span = await choose<{ from?: string; to?: string }>(
    { title: `Undo the changes of ${nameOf(change)}?`, body: [make('p', text, 'faint')], verb: 'Undo' },
    [
      ['Only this change', { from, to }],
      ['This change and their later ones', { from }],
      ['All their changes', {}],
    ],
    signal,
  )
  if (span) await api.call('/rollback', { method: 'POST', body: { user: user || null, ...span } })
  return span !== undefined
}

/** Without a change, it keeps the document as it is now. */
export async function saveVersion(api: Api, change: Change | undefined, signal: AbortSignal): Promise<boolean> {
  const name = await askForName(change ? 'Save this moment as a version' : 'Save a version', '', signal)
  if (name !== undefined) await api.call('/versions', { method: 'POST', body: { name, at: change?.id } })
  return name !== undefined
}

export async function renameVersion(api: Api, version: Version, signal: AbortSignal): Promise<boolean> {
  const name = await askForName('Rename this version', version.name ?? '', signal)
  if (name !== undefined) await api.call(`/versions/${version.id}`, { method: 'PATCH', body: { name } })
  return name !== undefined
}

export async function deleteVersion(api: Api, version: Version, signal: AbortSignal): Promise<boolean> {
  const body = [make('p', 'This cannot be undone.', 'faint')]
  if (!(await ask({ title: `Delete the version “${titleOf(version)}”?`, body, verb: 'Delete' }, signal))) return false
  await api.call(`/versions/${version.id}`, { method: 'DELETE' })
  return true
}
