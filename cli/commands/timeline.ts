import { Documents } from '../../shared/documents/library/documents.ts'
import { readTimeline, type TimelineQuery } from '../../shared/documents/history/timeline.ts'
import { checkRoomName } from '../../shared/names.ts'
import { withBackends } from '../backends.ts'
import type { Configuration } from '../settings/read.ts'
import { print, toJson, toTable } from '../terminal.ts'

export interface TimelineOptions extends TimelineQuery {
  json?: boolean
}

const NOTES = ['unverified', 'restored', 'unrecorded'] as const

export function timeline(
  configuration: Configuration,
  room: string,
  { json, ...query }: TimelineOptions,
): Promise<void> {
  return withBackends(configuration, async (backends) => {
    const page = await readTimeline(backends, { room: checkRoomName(room) }, query)
    if (json) return void (await print(`${toJson(page, 2)}\n`))
    const rows = page.changes.map((change) => [
      change.id,
      change.to,
      change.user,
      `+${change.inserted} -${change.deleted}`,
      NOTES.filter((note) => change[note]).join(', '),
    ])
    await print(toTable([['ID', 'TIME', 'USER', 'SIZE', 'NOTE'], ...rows]))
    if (page.cursor) console.error(`For earlier changes, add --cursor ${page.cursor}`)
  })
}

export function erase(configuration: Configuration, room: string, options: { before?: string }): Promise<void> {
  return withBackends(configuration, (backends) => new Documents(backends).eraseHistory(room, options))
}
