// The feed of changes exists only while it is read. It keeps each room's last save and its last deletion, in order.

export type ChangeType = 'saved' | 'deleted'

/** Subscribers of this name hear a broadcast of each changed room's name, while the feed exists. It is no valid room name. */
export const CHANGE_WATCHERS = '.'

export interface ChangeLimits {
  /** How long a change is kept, and the feed after its last read, in milliseconds. */
  keepFor: number
  /** Past this many changes, the oldest go. */
  most: number
}

export const CHANGE_LIMITS: ChangeLimits = { keepFor: 24 * 60 * 60 * 1000, most: 100_000 }

export interface LoggedChange {
  room: string
  type: ChangeType
  /** Its time in microseconds, moved on where needed so that positions only grow. */
  position: number
}

export interface ChangeQuery {
  /** Without it, no changes are read. */
  after?: number
  limit: number
}

export interface LoggedChanges {
  /** Differs from that of an earlier read if the log may have lost anything since. */
  epoch: string
  /** The feed is whole after this position. */
  start: number
  /** The newest position. */
  end: number
  changes: LoggedChange[]
}
