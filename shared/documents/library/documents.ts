import type { Doc } from 'yjs'
import { openBackends, type BackendOptions, type Backends } from '../../backends.ts'
import { decodeJson } from '../../bytes/json.ts'
import { join } from '../../bytes/writer.ts'
import type { FormatName, RootInfo } from '../../content/requests.ts'
import { DEFAULTS } from '../../defaults.ts'
import { hasCode, YrelayError } from '../../errors.ts'
import type { Diff } from '../../history/reading/results.ts'
import { Followers } from '../../live/followers.ts'
import { checkRoomName, checkUser } from '../../names.ts'
import type { Whole } from '../../segments/whole.ts'
import {
  decodeStateVector,
  diff,
  encode,
  encodeStateVector,
  scanInSlices,
  stateVectorOf,
  type Update,
} from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { readChanges, type ChangePage, type ChangesQuery } from '../changes.ts'
import { listRoots, readContent, type Source } from '../content/read-content.ts'
import { writeContent } from '../content/write-content.ts'
import { copyDocument, mergeDocument, type CopyOptions } from '../copies.ts'
import { create, toUpdate, type Content } from '../create.ts'
import { deleteDocument } from '../delete.ts'
import { readAttributions, readDiff, type DiffFormat, type DiffQuery, type StretchOptions } from '../history/diffs.ts'
import { eraseHistory } from '../history/erase-history.ts'
import { createVersionAt, updateAt, type MomentName } from '../history/moments.ts'
import { readTimeline, type TimelinePage, type TimelineQuery } from '../history/timeline.ts'
import { restoreMoment, rollBack, type RollbackOptions } from '../history/undo.ts'
import { contentAsJson } from '../json.ts'
import { listDocuments, type DocumentPage, type ListQuery } from '../listing/list.ts'
import { usageOf, type Usage } from '../listing/usage.ts'
import { deleteMeta, getMeta, listMeta, setMeta } from '../meta.ts'
import { recheckAccess, sendStateless } from '../people.ts'
import { whoIsPresent, type Present } from '../presence.ts'
import { authorsOf, readExisting } from '../read.ts'
import type { RestoreOptions } from '../restoring.ts'
import { flush } from '../save.ts'
import { createVersion } from '../versions/create.ts'
import { restoreVersion } from '../versions/restore.ts'
import type { Version } from '../versions/stored.ts'
import { deleteVersion, findVersion, listVersions, readVersion, renameVersion } from '../versions/versions.ts'
import { apply, type Authorship } from '../write.ts'
import { withCopyAdvice, yjsOfApp, type Yjs } from './app-yjs.ts'
import {
  toWrite,
  type ContentEdit,
  type JsonPatchOperation,
  type ReadContentOptions,
  type RootContent,
  type WriteContentOptions,
} from './content-options.ts'
import { edit } from './edit.ts'

/** JSON as bytes, as a string and as objects. */
const COPIES_IN_PARSING = 6

export interface DocumentsOptions extends BackendOptions {
  cacheBytes?: number
}

export interface DocumentEvent {
  /** Given as `after`, it resumes behind this event. */
  id: string
  update: Uint8Array
}

export interface FollowOptions {
  /** Without it, or if it is too old, the first event is the whole document. */
  after?: string
  signal?: AbortSignal
}

export interface EditOptions extends Authorship {
  /** The app's own Yjs module, if it is not the one that yrelay finds, as in a bundle. */
  yjs?: Pick<Yjs, 'Doc' | 'applyUpdate'>
}

type DiffIn<Format extends DiffFormat> = Format extends 'html' ? string : Diff

/** The backend's own way to documents, with no access rules. It starts nothing until it is used. */
export function openDocuments(options: DocumentsOptions): Documents {
  return new Documents(openBackends(options, options.cacheBytes ?? DEFAULTS.cacheBytes))
}

/** Reads give `undefined` for a document that does not exist or was deleted. Every failure is a `YrelayError`. */
export class Documents {
  readonly #backends: Backends
  readonly #followers: Followers

  /** @internal */
  constructor(backends: Backends) {
    this.#backends = backends
    this.#followers = new Followers(backends)
  }

  list(query: ListQuery = {}): Promise<DocumentPage> {
    return listDocuments(this.#backends, query)
  }

  /** The documents that were saved or deleted since a cursor. Throws `cursor-expired` if some may be missing. */
  changes(query: ChangesQuery = {}): Promise<ChangePage> {
    return readChanges(this.#backends, query)
  }

  /** Counts documents and their saved bytes, without loading any. */
  usage({ prefix }: { prefix?: string } = {}): Promise<Usage> {
    return usageOf(this.#backends, { prefix })
  }

  /** A V1 update: the whole document, or what a state vector lacks. With `at`, as it was at that moment. */
  async get(
    room: string,
    { since, at }: { since?: Uint8Array; at?: MomentName } = {},
  ): Promise<Uint8Array | undefined> {
    const pick = (update: Update): Uint8Array => encode(since ? diff(update, decodeStateVector(since)) : update)
    if (at === undefined) return this.#read(room, ({ update }) => pick(update))
    return this.#work(room, async (job) => pick(await updateAt(this.#backends, job, room, at)))
  }

  getJson(room: string, { at }: { at?: MomentName } = {}): Promise<Record<string, unknown> | undefined> {
    return this.#readJson(room, async (job) =>
      at === undefined
        ? (await readExisting(this.#backends, room, job)).update
        : updateAt(this.#backends, job, room, at),
    )
  }

  stateVector(room: string): Promise<Uint8Array | undefined> {
    return this.#read(room, ({ update }) => encodeStateVector(stateVectorOf(update)))
  }

  /** For each Yjs client ID, the user who first wrote under it. */
  authors(room: string): Promise<Record<string, string> | undefined> {
    return this.#read(room, authorsOf)
  }

  /** Says whether this call created it. Of any number that race, exactly one does. */
  async create(room: string, content: Content, options: Authorship & { revive?: boolean } = {}): Promise<boolean> {
    return create(
      this.#backends,
      checkRoomName(room),
      await toUpdate(this.#backends, room, content),
      checkUser(options),
    )
  }

  /** Creates `room` as a copy of `from`, without history, versions or deleted content. Says whether this call created it. */
  async copy(room: string, from: string, options: CopyOptions = {}): Promise<boolean> {
    const { user, revive, at } = checkUser(options)
    return copyDocument(this.#backends, { room: checkRoomName(room) }, { from, user, revive, at })
  }

  /** Gives `room` what its copy `from` has and it lacks. */
  async merge(room: string, from: string, options: Authorship = {}): Promise<void> {
    await mergeDocument(this.#backends, { room: checkRoomName(room) }, { from, user: checkUser(options).user })
  }

  /** Resolves once the V1 update is in the log. */
  async apply(room: string, update: Uint8Array, options: Authorship = {}): Promise<void> {
    await apply(this.#backends, checkRoomName(room), update, checkUser(options))
  }

  /** Loads the document into a Y.Doc, on this thread, and applies what `change` does to it. If that throws, nothing is. */
  async edit<T>(room: string, change: (doc: Doc) => T | Promise<T>, options: EditOptions = {}): Promise<T> {
    const { user = '' } = checkUser(options)
    const Y = options.yjs ?? (await yjsOfApp())
    try {
      return await edit(this.#backends, checkRoomName(room), change, { Y, user })
    } catch (error) {
      throw withCopyAdvice(error)
    }
  }

  async listRoots(room: string, source: Source = {}): Promise<RootInfo[] | undefined> {
    return unlessMissing(listRoots(this.#backends, { room: checkRoomName(room) }, source))
  }

  /** One root, as its editor's own JSON, text, Markdown or HTML. */
  async getContent<Format extends FormatName = 'json'>(
    room: string,
    root: string,
    options: ReadContentOptions<Format> = {},
  ): Promise<RootContent<Format> | undefined> {
    const { format = 'json' } = options
    return unlessMissing(
      this.#backends.work.run({ room: checkRoomName(room) }, async (job) => {
        const { body, tag, ...rest } = await readContent(this.#backends, job, room, { ...options, root, format })
        const content = format === 'json' ? decodeJson(body) : Buffer.from(body).toString()
        return { content: content as RootContent<Format>['content'], etag: tag, ...rest }
      }),
    )
  }

  /** Makes a root equal to `content`, by the smallest edit. It creates a missing document. */
  async putContent(
    room: string,
    root: string,
    content: unknown,
    options: WriteContentOptions & { format?: FormatName } = {},
  ): Promise<void> {
    const write = toWrite(root, { type: 'put', format: options.format ?? 'json' }, content, options)
    await writeContent(this.#backends, { room: checkRoomName(room) }, write)
  }

  /** Applies edits, or a JSON Patch: all of it or none. */
  async patchContent(
    room: string,
    root: string,
    patch: { edits: readonly ContentEdit[] } | readonly JsonPatchOperation[],
    options: WriteContentOptions = {},
  ): Promise<void> {
    const write = toWrite(root, { type: Array.isArray(patch) ? 'json-patch' : 'edits' }, patch, options)
    await writeContent(this.#backends, { room: checkRoomName(room) }, write)
  }

  async delete(room: string): Promise<void> {
    await deleteDocument(this.#backends, checkRoomName(room))
  }

  /** Resolves once every edit so far is in the store. */
  async flush(room: string): Promise<void> {
    await flush(this.#backends, checkRoomName(room))
  }

  /** The document, and then each change to it, until `signal` is aborted or the loop is left. */
  async *events(room: string, { after, signal }: FollowOptions = {}): AsyncGenerator<DocumentEvent, void> {
    if (signal?.aborted) return
    const follower = this.#followers.add(checkRoomName(room))
    const stop = (): void => follower.stop()
    signal?.addEventListener('abort', stop)
    try {
      for await (const { id, update } of follower.events(after)) yield { id, update: join(update) }
    } finally {
      signal?.removeEventListener('abort', stop)
    }
  }

  async presence(room: string): Promise<Present[]> {
    return (await whoIsPresent(this.#backends, checkRoomName(room))).clients
  }

  /** All who are connected, on any server, with or without a presence state. */
  async users(room: string): Promise<string[]> {
    return (await whoIsPresent(this.#backends, checkRoomName(room))).users
  }

  /** Makes every server ask again what those in the room may do. */
  async recheck(room: string): Promise<void> {
    await recheckAccess(this.#backends, checkRoomName(room))
  }

  /** Sends a stateless message to the Hocuspocus clients in the room. */
  async sendMessage(room: string, payload: string): Promise<void> {
    await sendStateless(this.#backends, checkRoomName(room), payload)
  }

  /** The keys, in the order of their bytes. */
  async listMeta(room: string): Promise<string[]> {
    return (await unlessMissing(listMeta(this.#backends, checkRoomName(room)))) ?? []
  }

  async getMeta(room: string, key: string): Promise<unknown> {
    return unlessMissing(getMeta(this.#backends, checkRoomName(room), key))
  }

  async setMeta(room: string, key: string, value: unknown): Promise<void> {
    await setMeta(this.#backends, checkRoomName(room), key, value)
  }

  async deleteMeta(room: string, key: string): Promise<void> {
    await deleteMeta(this.#backends, checkRoomName(room), key)
  }

  /** Newest first. */
  async listVersions(room: string): Promise<Version[]> {
    return (await unlessMissing(listVersions(this.#backends, checkRoomName(room)))) ?? []
  }

  async createVersion(
    room: string,
    { name = null, at }: { name?: string | null; at?: MomentName } = {},
  ): Promise<Version> {
    checkRoomName(room)
    return at === undefined
      ? createVersion(this.#backends, room, name)
      : createVersionAt(this.#backends, room, name, at)
  }

  /** An automatic version that is given a name is kept from then on. */
  async renameVersion(room: string, id: string, name: string | null): Promise<Version> {
    return renameVersion(this.#backends, checkRoomName(room), id, name)
  }

  async deleteVersion(room: string, id: string): Promise<void> {
    await deleteVersion(this.#backends, checkRoomName(room), id)
  }

  async getVersion(room: string, id: string): Promise<Uint8Array | undefined> {
    return unlessMissing(readVersion(this.#backends, checkRoomName(room), id))
  }

  async getVersionJson(room: string, id: string): Promise<Record<string, unknown> | undefined> {
    return this.#readJson(room, async (job) =>
      scanInSlices(await (await findVersion(this.#backends, room, id)).read(job)),
    )
  }

  async restoreVersion(room: string, id: string, options: RestoreOptions = {}): Promise<void> {
    await restoreVersion(this.#backends, checkRoomName(room), id, checkUser(options))
  }

  /** Who changed the document, and when: a page of changes, newest first. Throws `no-history`. */
  async history(room: string, query: TimelineQuery = {}): Promise<TimelinePage | undefined> {
    return unlessMissing(readTimeline(this.#backends, { room: checkRoomName(room) }, query))
  }

  /** Erases for good all history before a moment, or else before now, with the content that was deleted in it. */
  async eraseHistory(room: string, options: { before?: MomentName } = {}): Promise<void> {
    checkOptions(options, ['before'])
    await eraseHistory(this.#backends, checkRoomName(room), options.before)
  }

  /** What changed in a root between two moments, and who changed it. */
  diff<Format extends DiffFormat = 'json'>(
    room: string,
    root: string,
    { from, to, format }: StretchOptions & { format?: Format } = {},
  ): Promise<DiffIn<Format> | undefined> {
    return this.#compare(room, { root, from, to, format })
  }

  /** Who wrote each part of a root. */
  blame<Format extends DiffFormat = 'json'>(
    room: string,
    root: string,
    { at, format }: { at?: MomentName; format?: Format } = {},
  ): Promise<DiffIn<Format> | undefined> {
    return this.#compare(room, { root, to: at, format, isBlame: true })
  }

  /** Yjs 14's ContentMap of what was inserted and deleted between two moments. */
  attributions(room: string, { from, to }: StretchOptions = {}): Promise<Uint8Array | undefined> {
    return this.#work(room, (job) => readAttributions(this.#backends, job, room, { from, to }))
  }

  /** Brings back the content of a moment, as a new edit. */
  async restore(room: string, at: MomentName, options: RestoreOptions = {}): Promise<void> {
    checkOptions(options, ['roots', 'user'])
    await restoreMoment(this.#backends, checkRoomName(room), at, checkUser(options))
  }

  /** Undoes the edits of `user`, or of a stretch of time, as a new edit. */
  async rollback(room: string, options: RollbackOptions): Promise<void> {
    checkOptions(options, ['user', 'from', 'to', 'roots', 'by'])
    checkUser({ user: options.by })
    await rollBack(this.#backends, checkRoomName(room), options)
  }

  /** Ends its threads and its event streams. The log and the store stay open. */
  close(): Promise<void> {
    this.#followers.stopAll()
    return this.#backends.work.close()
  }

  async #read<T>(room: string, pick: (whole: Whole) => T | Promise<T>): Promise<T | undefined> {
    const whole = await unlessMissing(readExisting(this.#backends, checkRoomName(room)))
    return whole && pick(whole)
  }

  #readJson(room: string, load: (job: Job) => Promise<Update>): Promise<Record<string, unknown> | undefined> {
    return this.#work(room, async (job) => parse(job, await contentAsJson(job, await load(job))))
  }

  #compare<Result>(room: string, query: DiffQuery): Promise<Result | undefined> {
    return this.#work(room, async (job) => {
      const body = await readDiff(this.#backends, job, room, query)
      return query.format === 'html' ? (Buffer.from(body).toString() as Result) : parse<Result>(job, body)
    })
  }

  async #work<T>(room: string, work: (job: Job) => Promise<T>): Promise<T | undefined> {
    return unlessMissing(this.#backends.work.run({ room: checkRoomName(room) }, work))
  }
}

/** For calls in which an option that went unseen would undo or erase too much. */
function checkOptions(options: unknown, names: string[]): void {
  const known = `The options are ${names.join(', ')}`
  if (typeof options !== 'object' || options === null || options instanceof Date)
    throw new YrelayError('invalid-request', `${known}, in an object`)
  const unknown = Object.keys(options).find((name) => !names.includes(name))
  if (unknown !== undefined) throw new YrelayError('invalid-request', `There is no option "${unknown}". ${known}`)
}

function parse<T>(job: Job, json: Uint8Array): T {
  job.need("Parsing this document's JSON", json.length * COPIES_IN_PARSING)
  return decodeJson<T>(json)
}

async function unlessMissing<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading
  } catch (error) {
    if (hasCode(error, 'not-found') || hasCode(error, 'deleted')) return undefined
    throw error
  }
}
