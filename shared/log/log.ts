import { YrelayError } from '../errors.ts'
import type { ChangeLimits, ChangeQuery, ChangeType, LoggedChanges } from './changes.ts'
import type { Position } from './position.ts'

/** Each room's recent entries, the news of them, and the queue of rooms that workers should visit. */
export interface Log {
  /**
   * Adds an entry, queues the room for saving and tells its subscribers, all at once.
   * A refusal that waiting cannot cure, such as `too-large`, is a `YrelayError`. So is a `lock` that has been lost.
   */
  append(room: string, payload: Uint8Array, lock?: Lock): Promise<Position>

  /** The entries after this one if it is still there, and otherwise those that are not yet saved. */
  read(room: string, after?: Position): Promise<Page>

  /** Marks everything up to this entry as saved, and tells subscribers. Does nothing if that very entry is gone. */
  markSaved(room: string, position: Position): Promise<boolean>

  /** Removes the entries before this one, saved or not. Does nothing if that very entry is gone. */
  dropBefore(room: string, position: Position): Promise<void>

  /** The first rooms that have entries, in the order of their names' bytes. */
  rooms(query: RoomQuery): Promise<string[]>

  /** A process may have several subscriptions to one room. */
  subscribe(room: string, listener: (notice: Notice) => void): Subscription

  /** Sends a message to the room's present subscribers. It is not kept. */
  broadcast(room: string, message: Uint8Array): Promise<void>

  /** Some of the rooms that a worker could claim now. It costs little while there are none. */
  due(schedule: Schedule): Promise<string[]>

  /** Makes a room with unsaved entries due now, unless a worker has it. */
  hurry(room: string): Promise<void>

  /** Takes a room that is due, for `schedule.lease` milliseconds. */
  claim(room: string, schedule: Schedule): Promise<Claim | undefined>

  /** Extends the lease, unless another worker has taken the room over. */
  renew(claim: Claim, schedule: Schedule): Promise<boolean>

  /** Gives the room back and trims its saved entries. It is queued again if it has unsaved ones. */
  release(claim: Claim, schedule: Schedule, outcome: Outcome): Promise<void>

  /** Takes the room's lock for `lease` milliseconds, unless someone has it. It holds up only those who also want it. */
  lock(room: string, lease: number): Promise<Lock | undefined>

  /** Does nothing if the lease has run out. */
  renewLock(lock: Lock, lease: number): Promise<void>

  unlock(lock: Lock): Promise<void>

  /** By the clock that gives the room's entries their times, in milliseconds. */
  time(room: string): Promise<number>

  /**
   * A log of its own on the same connections, for what has to be done after a save. It is closed with this one.
   * It takes entries even when this one is full, since a save has to end before it can make space.
   */
  sideLog(name: string): Log

  /**
   * Adds one to a name's count, which all servers share, and which starts again at most `window` milliseconds later.
   * Gives nothing if there is no space for another name of this kind.
   */
  tally(kind: string, name: string, window: number): Promise<Tally | undefined>

  /** Adds to the feed of changes, if it exists, and tells `CHANGE_WATCHERS`. It works even when the log is full. */
  recordChange(room: string, type: ChangeType, limits?: ChangeLimits): Promise<void>

  /** Begins the feed of changes if there is none, and keeps it from expiring. */
  readChanges(query: ChangeQuery, limits?: ChangeLimits): Promise<LoggedChanges>

  backlog(): Promise<Backlog>

  /** Throws unless the log answers. */
  ping(): Promise<void>

  /** Sentences about settings of the log's server that can lose edits. */
  risks(): Promise<string[]>

  close(): Promise<void>
}

/** Subscribers of this name hear broadcasts meant for every process. It is no valid room name. */
export const EVERY_PROCESS = ''

/** A page ends at whichever comes first, but holds at least one entry. */
export const PAGE_ENTRIES = 512
export const PAGE_BYTES = 4 * 1024 * 1024

export interface RoomQuery {
  prefix: string
  /** Empty at the start. */
  after: string
  limit: number
}

export interface LogEntry {
  position: Position
  payload: Uint8Array
}

export interface Page {
  /** The entry that `entries` follow. If it is not the one asked for, something may have been missed. */
  previous: Position | undefined
  entries: LogEntry[]
  /** The last saved entry, if it is still in the log. */
  saved: Position | undefined
  more: boolean
}

export type Notice =
  /** The payload of a large entry is left out, and has to be read. */
  | { type: 'entry'; previous: Position | undefined; position: Position; payload: Uint8Array | undefined }
  | { type: 'saved'; position: Position }
  | { type: 'broadcast'; message: Uint8Array }
  /** The connection is back after a loss. Notices may have been missed, and the log may have lost entries. */
  | { type: 'interrupted' }

export interface Subscription {
  /**
   * Resolves once the subscription is in place and every notice sent before this call has been delivered,
   * or an `interrupted` in its stead.
   */
  confirm(): Promise<void>
  close(): void
}

/** In milliseconds. */
export interface Schedule {
  /** From a room's first unsaved entry until it is due. */
  saveDelay: number
  /** How long saved entries stay. A room that was left alone for this long is due for a last visit. */
  keepSavedFor: number
  lease: number
}

export interface Claim {
  room: string
  token: string
  /** How many visits in a row have failed before this one. */
  failures: number
}

export interface Lock {
  room: string
  token: string
}

export function lockLost(): YrelayError {
  return new YrelayError('unavailable', 'Another change to the document may have come in between; nothing was written')
}

export type Outcome =
  /** Visit again once the room has been quiet for a while. */
  | { type: 'revisit' }
  /** If everything is saved, leave nothing of the room in the log. */
  | { type: 'finished' }
  | { type: 'failed'; retryIn: number }

export interface Tally {
  count: number
  /** Until the count starts again, in milliseconds. */
  left: number
}

export interface Backlog {
  /** How many have unsaved entries. */
  rooms: number
  /** Of the oldest unsaved entry, in milliseconds. */
  oldestAge: number
}
