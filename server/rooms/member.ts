import type { Message } from './message.ts'

/** How much presence one socket has in all its rooms. */
export interface PresenceQuota {
  bytes: number
}

/** A room's view of a session. */
export interface Member {
  /** Marks this member's edits in the log. */
  readonly source: number
  /** As authenticated. */
  readonly user?: string
  /** It polls, and has no request here now. It may be on another server, or gone. */
  readonly isAway?: boolean
  /** Shared by the members that are on one socket. */
  readonly presenceQuota?: PresenceQuota
  /** They leave together, in one write. */
  send(messages: readonly Message[]): void
  /** The server may have lost edits that this member has. */
  askForEdits(step1: Message): void
  /** The member has been told that it is gone, and should now say that it is not. */
  askForPresence(): void
  /** Asks again what this member may do. */
  recheck(): void
  refuse(error: unknown): void
}
