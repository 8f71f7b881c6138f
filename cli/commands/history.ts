import { Documents } from '../../shared/documents/library/documents.ts'
import { readTimeline, type TimelineQuery } from '../../shared/documents/history/timeline.ts'
import { YrelayError } from '../../shared/errors.ts'
import type { Credit, Diff, DiffEntry, DiffRun } from '../../shared/history/reading/results.ts'
import { printable } from '../../shared/printable.ts'
import { checkRoomName } from '../../shared/names.ts'
import { saveIfLogIsLocal, withBackends } from '../backends.ts'
import type { Configuration } from '../settings/read.ts'
import { print, toJson, toTable } from '../terminal.ts'

type Format = 'text' | 'json' | 'html'

export interface TimelineOptions extends TimelineQuery {
  json?: boolean
}

export interface DiffOptions {
  from?: string
  to?: string
  format: Format
}

export interface BlameOptions {
  at?: string
  format: Format
}

export interface RollbackOptions {
  user?: string
  from?: string
  to?: string
  root?: string[]
  by?: string
}

export interface CopyOptions {
  at?: string
  user?: string
}

const NOTES = ['unverified', 'restored', 'unrecorded'] as const
const SIGNS = { kept: '', inserted: '+', deleted: '-' }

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

export function diff(configuration: Configuration, room: string, root: string, options: DiffOptions): Promise<void> {
  return show(configuration, options, (documents, format) => documents.diff(room, root, { ...options, format }))
}

export function blame(configuration: Configuration, room: string, root: string, options: BlameOptions): Promise<void> {
  return show(configuration, options, (documents, format) => documents.blame(room, root, { ...options, format }))
}

export function rollback(configuration: Configuration, room: string, options: RollbackOptions): Promise<void> {
  const { root: roots, ...rest } = options
  return change(configuration, room, (documents) => documents.rollback(room, { ...rest, roots }))
}

export function copy(configuration: Configuration, from: string, room: string, options: CopyOptions): Promise<void> {
  return change(configuration, room, async (documents) => {
    if (!(await documents.copy(room, from, options))) throw new YrelayError('exists', 'The document exists')
  })
}

export function merge(configuration: Configuration, from: string, room: string, options: CopyOptions): Promise<void> {
  return change(configuration, room, (documents) => documents.merge(room, from, options))
}

function change(
  configuration: Configuration,
  room: string,
  write: (documents: Documents) => Promise<void>,
): Promise<void> {
  return withBackends(configuration, async (backends) => {
    await write(new Documents(backends))
    await saveIfLogIsLocal(configuration, backends, room)
  })
}

function show(
  configuration: Configuration,
  { format }: { format: Format },
  read: (documents: Documents, format: 'json' | 'html') => Promise<Diff | string | undefined>,
): Promise<void> {
  return withBackends(configuration, async (backends) => {
    const result = await read(new Documents(backends), format === 'html' ? 'html' : 'json')
    if (result === undefined) throw new YrelayError('not-found', 'There is no such document, or no such version')
    if (typeof result === 'string') await print(process.stdout.isTTY ? `${printable(result)}\n` : result)
    else await print(format === 'json' ? `${toJson(result, 2)}\n` : asTable(result))
  })
}

function asTable({ runs, entries = [] }: Diff): string {
  if (runs) return toTable([['', 'USER', 'TIME', 'TEXT'], ...runs.flatMap(rowsOfRun)])
  return toTable([['PATH', 'USER', 'TIME', 'VALUE'], ...entries.map(rowOfEntry)])
}

function rowsOfRun(run: DiffRun): string[][] {
  const formats = (run.formatted ?? []).map((it) => ['~', ...cellsOf(it), `${it.name}: ${toJson(it.after)}`])
  return [[SIGNS[run.change], ...cellsOf(run), toJson(run.text)], ...formats]
}

function rowOfEntry(entry: DiffEntry): string[] {
  const sides = [entry.before, entry.after].map((value, side) =>
    value === undefined ? '' : `${'-+'[side]}${toJson(value)}`,
  )
  return [entry.path, ...cellsOf(entry), sides.join(' ').trim()]
}

function cellsOf({ user, time, unverified }: Credit): string[] {
  return [`${user ?? ''}${unverified ? ' (unverified)' : ''}`, time ?? '']
}
