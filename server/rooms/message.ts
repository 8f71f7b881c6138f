import type { Chunks } from '../../shared/bytes/writer.ts'
import type { Frame } from '../websocket/frame.ts'

export type MessageType = 'step1' | 'step2' | 'update' | 'presence' | 'stateless'

/** Something for clients, in no protocol yet. However many get it, it is framed once for each way of addressing it. */
export class Message {
  readonly type: MessageType
  readonly body: Chunks
  readonly #frames: { address: string; frame: Frame }[] = []

  constructor(type: MessageType, body: Chunks) {
    this.type = type
    this.body = body
  }

  frameFor(address: string, encode: (message: Message, address: string) => Frame): Frame {
    const known = this.#frames.find((entry) => entry.address === address)
    if (known) return known.frame
    const frame = encode(this, address)
    // Addresses beyond the first few are each one client's own.
    if (this.#frames.length < 4) this.#frames.push({ address, frame })
    return frame
  }
}

/** How much presence one socket has in all its rooms. */
export interface PresenceQuota {
  bytes: number
}

/** A room's view of a session. */
export interface Member {
  /** Marks this member's edits in the log. */
  readonly source: number
  /** Shared by the members that are on one socket. */
  readonly presenceQuota?: PresenceQuota
  send(message: Message): void
  /** The server may have lost edits that this member has. */
  askForEdits(step1: Message): void
  /** The member has been told that it is gone, and should now say that it is not. */
  askForPresence(): void
  /** Asks again what this member may do. */
  recheck(): void
  refuse(error: unknown): void
}
