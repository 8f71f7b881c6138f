import type { Backends } from '../../shared/backends.ts'
import type { Include } from '../../shared/documents/listing/details.ts'
import { Documents } from '../../shared/documents/library/documents.ts'
import { allNames, LONGEST_PAGE } from '../../shared/documents/listing/list.ts'
import { whoIsPresent } from '../../shared/documents/presence.ts'
import { readWhole } from '../../shared/documents/read.ts'
import { VERSION_ID } from '../../shared/documents/versions/stored.ts'
import type { Content } from '../../shared/documents/create.ts'
import { deleted, explain, hasCode, YrelayError } from '../../shared/errors.ts'
import { checkRoomName } from '../../shared/names.ts'
import { encode, findMissing, merge, scan, type Missing } from '../../shared/update/index.ts'
import { printable } from '../../shared/printable.ts'
import { saveIfLogIsLocal, withBackends } from '../backends.ts'
import { EXIT } from '../exit-codes.ts'
import { readInput } from '../input.ts'
import { describeMissing } from '../missing-updates.ts'
import { Mistake } from '../mistake.ts'
import type { Configuration } from '../settings/read.ts'
import { print, toJson, toTable } from '../terminal.ts'
import { decodeText, parseJson } from '../text.ts'

interface Format {
  json?: boolean
}

export interface ListOptions extends Format {
  include?: string
}

export interface PutOptions {
  merge?: boolean
  revive?: boolean
}

export function list(configuration: Configuration, prefix: string | undefined, options: ListOptions): Promise<void> {
  const { json } = options
  const include = options.include?.split(',') as Include[] | undefined
  return withBackends(configuration, async (backends) => {
    const documents = new Documents(backends)
    let cursor: string | null = null
    let count = 0
    do {
      const page = await documents.list({ prefix, cursor, limit: LONGEST_PAGE, include })
      const lines = page.docs.map((doc) =>
        json
          ? `${count++ ? ',' : '['}\n  ${toJson(doc)}`
          : `${Object.values(doc)
              .map((cell) => printable(String(cell ?? '')))
              .join('\t')}\n`,
      )
      if (!(await print(lines.join('')))) return
      cursor = page.cursor
    } while (cursor)
    if (json) await print(count > 0 ? '\n]\n' : '[]\n')
  })
}

export function usage(configuration: Configuration, prefix: string | undefined, { json }: Format): Promise<void> {
  return withBackends(configuration, async (backends) => {
    const totals = await new Documents(backends).usage({ prefix })
    await print(json ? `${toJson(totals)}\n` : `documents\t${totals.documents}\nbytes\t${totals.bytes}\n`)
  })
}

export function get(
  configuration: Configuration,
  room: string,
  id: string | undefined,
  { json, at }: Format & { at?: string },
): Promise<void> {
  if (id !== undefined && at !== undefined) throw new Mistake('Give either a version or --at, not both.')
  return withBackends(configuration, async (backends) => {
    const documents = new Documents(backends)
    const content =
      json || process.stdout.isTTY
        ? await (id === undefined ? documents.getJson(room, { at }) : documents.getVersionJson(room, id))
        : await (id === undefined ? documents.get(room, { at }) : documents.getVersion(room, id))
    if (!content) {
      await checkExists(backends, room)
      throw new YrelayError('not-found', `There is no such ${(id ?? at) === undefined ? 'document' : 'version'}`)
    }
    await print(content instanceof Uint8Array ? content : `${toJson(content, 2)}\n`)
  })
}

export async function put(
  configuration: Configuration,
  room: string,
  file: string,
  options: PutOptions,
): Promise<void> {
  checkRoomName(room)
  const content = await readInput(file, parseContent)
  async function write(backends: Backends): Promise<void> {
    const documents = new Documents(backends)
    if (options.merge) {
      if (!(content instanceof Uint8Array))
        throw new Mistake('--merge takes a Yjs update. JSON can only start a document.')
      // Read first, so that a wrong or missing storage key fails here and is not written with.
      const { update: held } = await readWhole(backends, room)
      // Even if all of it waits: updates may be given in any order.
      await documents.apply(room, content)
      await saveIfLogIsLocal(configuration, backends, room)
      return reportMissing('The update is applied, but', findMissing(scan(content), held))
    }
    const missing = content instanceof Uint8Array ? findMissing(scan(content), merge([])) : undefined
    if (missing && !missing.isPartlyUsable) return reportMissing('The document is not created, since', missing)
    if (await documents.create(room, content, { revive: options.revive }))
      return reportMissing('The document is created, but', missing)
    throw new YrelayError('exists', 'The document exists. --merge applies an update to it.')
  }
  try {
    await withBackends(configuration, write, { mayStartEmpty: true })
  } catch (error) {
    throw hasCode(error, 'deleted') ? new YrelayError('deleted', `${error.message}. --revive creates it anew.`) : error
  }
}

function reportMissing(outcome: string, missing: Missing | undefined): void {
  if (!missing) return
  console.error(`${outcome} ${describeMissing(missing)}.`)
  process.exitCode = EXIT.partly
}

export function remove(configuration: Configuration, room: string): Promise<void> {
  return withBackends(configuration, async (backends) => {
    // A mistyped name would be barred for good. One that is already deleted may have parts left to remove.
    await find(backends, room)
    await new Documents(backends).delete(room)
  })
}

export function versions(configuration: Configuration, room: string, { json }: Format): Promise<void> {
  return withBackends(configuration, async (backends) => {
    await checkExists(backends, room)
    const all = await new Documents(backends).listVersions(room)
    const rows = all.map(({ id, createdAt, automatic, name, authors }) => [
      id,
      createdAt,
      automatic ? 'automatic' : 'kept',
      name ?? '',
      authors.join(', '),
    ])
    await print(json ? `${toJson(all, 2)}\n` : toTable([['ID', 'CREATED', 'KIND', 'NAME', 'AUTHORS'], ...rows]))
  })
}

export function renameVersion(configuration: Configuration, room: string, id: string, name: string): Promise<void> {
  return withBackends(configuration, async (backends) => {
    await new Documents(backends).renameVersion(room, id, name)
  })
}

export function deleteVersion(configuration: Configuration, room: string, id: string): Promise<void> {
  return withBackends(configuration, (backends) => new Documents(backends).deleteVersion(room, id))
}

export function meta(
  configuration: Configuration,
  room: string,
  key: string | undefined,
  format: Format,
): Promise<void> {
  return withBackends(configuration, async (backends) => {
    const documents = new Documents(backends)
    if (key === undefined) {
      const keys = await documents.listMeta(room)
      if (keys.length === 0) await checkExists(backends, room)
      return void (await print(format.json ? `${toJson(keys, 2)}\n` : toLines(keys)))
    }
    const value = await documents.getMeta(room, key)
    if (value === undefined) throw new YrelayError('not-found', 'This metadata key is not set')
    await print(`${toJson(value, 2)}\n`)
  })
}

export function presence(configuration: Configuration, room: string, { json }: Format): Promise<void> {
  if (!configuration.settings.REDIS)
    throw new Mistake(
      'Without REDIS, presence does not leave the server. Ask its HTTP API: GET /api/v1/docs/{room}/presence',
    )
  return withBackends(configuration, async (backends) => {
    const people = await whoIsPresent(backends, checkRoomName(room))
    await print(json ? `${toJson(people, 2)}\n` : toLines(people.users))
  })
}

function toLines(names: string[]): string {
  return names.map((name) => `${printable(name)}\n`).join('')
}

export function restore(configuration: Configuration, room: string, id: string, roots?: string[]): Promise<void> {
  return withBackends(configuration, async (backends) => {
    await checkExists(backends, room)
    const documents = new Documents(backends)
    const isMoment = backends.historyKeep !== undefined && !VERSION_ID.test(id)
    await (isMoment ? documents.restore(room, id, { roots }) : documents.restoreVersion(room, id, { roots }))
    await saveIfLogIsLocal(configuration, backends, room)
  })
}

async function checkExists(backends: Backends, room: string): Promise<void> {
  if ((await find(backends, room)).isDeleted) throw deleted()
}

/** By its keys alone, so that it also finds a document that cannot be read. */
async function find(backends: Backends, room: string): Promise<{ isDeleted: boolean }> {
  const first = await allNames(backends, checkRoomName(room), '', 1).next()
  if (first.done || first.value.name !== room) throw new YrelayError('not-found', 'There is no such document')
  return first.value
}

async function parseContent(bytes: Uint8Array): Promise<Content> {
  if (bytes.length === 0) throw new Error('it is empty')
  const { readUpdate } = await import('../import/updates.ts')
  const problems: string[] = []
  // The update first, since one may begin with the byte of a brace.
  for (const parse of [() => encode(readUpdate(bytes)), () => parseJson(decodeText(bytes)) as Content]) {
    try {
      return parse()
    } catch (error) {
      problems.push(explain(error))
    }
  }
  throw new Error(`it is neither JSON (${problems[1]}) nor a Yjs update (${problems[0]})`)
}
