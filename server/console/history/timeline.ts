import { Refusal, type Api } from '../api.ts'
import { asDate } from '../formatting.ts'
import { describe, type Author } from './authors.ts'

const PAGE = 50

export interface Change extends Author {
  id: string
  from: string
  to: string
  inserted: number
  deleted: number
  restored?: boolean
  /** It stands for all that was edited while no history was kept. */
  unrecorded?: boolean
}

export interface Version {
  id: string
  name: string | null
  createdAt: string
  /** For one that was made of an earlier moment, that moment's time. */
  at?: string
  authors: string[]
  automatic: boolean
}

export type Moment = Change | Version

interface Page {
  changes: Change[]
  cursor: string | null
  start?: string
}

export const isVersion = (moment: Moment): moment is Version => 'createdAt' in moment
export const timeOf = (moment: Moment): number =>
  Date.parse(isVersion(moment) ? (moment.at ?? moment.createdAt) : moment.to)
export const dateOf = (moment: Moment): string => asDate(timeOf(moment), isVersion(moment) ? undefined : '2-digit')

export function titleOf(moment: Moment): string {
  if (isVersion(moment)) return moment.name ?? (moment.automatic ? 'Automatic' : 'Unnamed')
  return moment.unrecorded ? 'Edits without history' : describe(moment)
}

/** A document's changes, as far back as they were asked for, and its versions. Both are newest first. */
export class Timeline {
  changes: Change[] = []
  versions: Version[] = []
  /** When its history begins. */
  start: string | undefined
  /** Why there are no changes to be had, if so. */
  unavailable: string | undefined
  readonly #api: Api
  readonly #mayRead: boolean
  readonly #signal: AbortSignal
  #cursor: string | null = null
  #wanted = PAGE
  /** Reads take turns, since a page goes on from the one before. */
  #turn: Promise<unknown> = Promise.resolve()

  constructor(api: Api, mayRead: boolean, signal: AbortSignal) {
    this.#api = api
    this.#signal = signal
    if (!mayRead) this.unavailable = 'History shows deleted content, so only those who may write can see it.'
    this.#mayRead = mayRead
  }

  get hasOlder(): boolean {
    return this.#cursor !== null
  }

  /** The change before a change, or the version before a version. */
  before(moment: Moment): Moment | undefined {
    const own: Moment[] = isVersion(moment) ? this.versions : this.changes
    const index = own.findIndex(({ id }) => id === moment.id)
    // A change that has grown since it was chosen has another ID.
    return index >= 0 ? own[index + 1] : own.find((other) => timeOf(other) < timeOf(moment))
  }

  refresh(): Promise<void> {
    return this.#inTurn(async () => {
      await Promise.all([this.#readVersions(), this.#mayRead && this.#readChanges([], undefined)])
    })
  }

  readOlder(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#cursor === null) return
      this.#wanted = this.changes.length + PAGE
      await this.#readChanges(this.changes, this.#cursor)
    })
  }

  #inTurn(read: () => Promise<void>): Promise<void> {
    return (this.#turn = this.#turn.then(read, read))
  }

  async #readVersions(): Promise<void> {
    try {
      const { versions } = await this.#api.json<{ versions: Version[] }>('/versions', { signal: this.#signal })
      this.versions = versions.sort((a, b) => timeOf(b) - timeOf(a))
    } catch (error) {
      if (!isNew(error)) throw error
    }
  }

  async #readChanges(changes: Change[], cursor: string | undefined): Promise<void> {
    try {
      do {
        const query = { cursor, limit: String(PAGE) }
        const page = await this.#api.json<Page>('/history', { query, signal: this.#signal })
        changes = [...changes, ...page.changes]
        cursor = page.cursor ?? undefined
        this.start = page.start
      } while (cursor !== undefined && changes.length < this.#wanted)
      ;[this.changes, this.#cursor, this.unavailable] = [changes, cursor ?? null, undefined]
    } catch (error) {
      if (isNew(error)) return
      if (!(error instanceof Refusal && error.code === 'no-history')) throw error
      ;[this.changes, this.#cursor, this.unavailable] = [[], null, error.message]
    }
  }
}

/** A document exists from its first edit on. */
function isNew(error: unknown): boolean {
  return error instanceof Refusal && error.code === 'not-found'
}
