import type { EditorName, FormatName } from '../../shared/content/requests.ts'
import { listRoots, readContent } from '../../shared/documents/content/read-content.ts'
import { writeContent, type ContentWrite } from '../../shared/documents/content/write-content.ts'
import { checkRoomName, checkUser } from '../../shared/names.ts'
import { printable } from '../../shared/printable.ts'
import { saveIfLogIsLocal, withBackends } from '../backends.ts'
import { readInput } from '../input.ts'
import type { Configuration } from '../settings/read.ts'
import { print, toJson, toTable } from '../terminal.ts'
import { decodeText } from '../text.ts'

export interface ReadOptions {
  format: FormatName
  editor?: EditorName
  fromVersion?: string
  at?: string
  pin?: boolean
  etag?: boolean
}

export interface WriteOptions {
  format: FormatName
  editor?: EditorName
  base?: string
  ifMatch?: string
  user?: string
}

export function roots(configuration: Configuration, room: string, { json }: { json?: boolean }): Promise<void> {
  return withBackends(configuration, async (backends) => {
    const all = await listRoots(backends, { room: checkRoomName(room) })
    const rows = all.map(({ name, kind, editor }) => [name, kind, editor])
    await print(json ? `${toJson(all, 2)}\n` : toTable([['NAME', 'KIND', 'EDITOR'], ...rows]))
  })
}

export function read(configuration: Configuration, room: string, root: string, options: ReadOptions): Promise<void> {
  const { format, editor, pin, at, fromVersion: version } = options
  return withBackends(configuration, async (backends) => {
    const { body, omitted, tag, base } = await backends.work.run({ room: checkRoomName(room) }, (job) =>
      readContent(backends, job, room, { root, format, editor, pin, version, at }),
    )
    // A file gets the exact content, so that writing it back changes nothing.
    await print(process.stdout.isTTY ? forTerminal(Buffer.from(body).toString(), format) : body)
    if (omitted.length > 0) console.error(`Omitted: ${printable(omitted.join(', '))}`)
    if (options.etag) console.error(`ETag: ${tag}`)
    if (base) console.error(`Base: ${base}`)
  })
}

export async function write(configuration: Configuration, target: Target, options: WriteOptions): Promise<void> {
  await change(configuration, target, options, await readInput(target.file, decodeText), {
    type: 'put',
    format: options.format,
  })
}

export async function patch(configuration: Configuration, target: Target, options: WriteOptions): Promise<void> {
  const text = await readInput(target.file, decodeText)
  await change(configuration, target, options, text, { type: /^\s*\[/.test(text) ? 'json-patch' : 'edits' })
}

interface Target {
  room: string
  root: string
  file: string
}

function change(
  configuration: Configuration,
  { room, root }: Target,
  options: WriteOptions,
  text: string,
  change: ContentWrite['change'],
): Promise<void> {
  checkRoomName(room)
  const { editor, base, ifMatch, user } = checkUser(options)
  const write = {
    root,
    change,
    body: Buffer.from(text),
    editor,
    base,
    user,
    ifMatch: ifMatch === undefined ? undefined : [ifMatch],
  }
  return withBackends(
    configuration,
    async (backends) => {
      await writeContent(backends, { room }, write)
      await saveIfLogIsLocal(configuration, backends, room)
    },
    { mayStartEmpty: change.type === 'put' },
  )
}

function forTerminal(content: string, format: FormatName): string {
  if (format === 'json') return `${toJson(JSON.parse(content), 2)}\n`
  return content.replace(/[^\t\n]+/g, printable).replace(/\n?$/, '\n')
}
