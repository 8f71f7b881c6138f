import type { Notice } from '../log.ts'
import { newTag } from '../position.ts'
import { decodeNotice } from './notices.ts'

/** Servers send a heartbeat every 2 s. */
const ALONE_AFTER = 7000
/** A tag of version 1 has no capital after its eighth character. */
const DATABASE_IN_TAG = /\/.{9,}D(\d+)$/
const READ_THE_LOG: Notice = { type: 'entry', previous: undefined, position: '', payload: undefined }

/**
 * Keeps the news of Redis's databases apart, which pub/sub does not.
 *
 * A room's common channel has the name of its stream. Database 0 uses it, and so do the first release's processes
 * in every database. Each other database has a channel of its own. To run beside those processes, it still listens to
 * the common one, and tells them there when to read the log. Each entry's tag names its database, so what is heard on
 * the common channel is either known to be ours, known to be another's, or only a reason to read.
 */
export class Channels {
  /** What a database's own channel has after the shard. Empty for database 0. */
  readonly infix: string
  readonly #database: number
  /** Since when no other database's server, nor an older one, has been heard. Unknown while we do not listen. */
  #aloneSince = Infinity

  constructor(database: number) {
    this.#database = database
    this.infix = database === 0 ? '' : `db${database}:`
  }

  /** Whether someone who listens only to the common channel may be waiting for our entries. */
  get mayHaveOlderListeners(): boolean {
    return this.infix !== '' && performance.now() - this.#aloneSince < ALONE_AFTER
  }

  newTag(): string {
    return `${newTag()}D${this.#database}`
  }

  own(stream: string): string {
    return this.infix ? stream.replace('}:', `}:${this.infix}`) : stream
  }

  toListenTo(stream: string): string[] {
    return this.infix ? [this.own(stream), stream] : [stream]
  }

  streamOf(channel: string): string {
    const start = this.infix ? channel.indexOf('}:') + 2 : 0
    return this.infix && channel.startsWith(this.infix, start) ? channel.replace(`}:${this.infix}`, '}:') : channel
  }

  /** The heartbeats of all servers of this prefix are heard from now on, or no longer. */
  onHeartbeats(areHeard: boolean): void {
    this.#aloneSince = areHeard ? performance.now() : Infinity
  }

  decode(message: Buffer, isCommon: boolean): Notice | undefined {
    const notice = decodeNotice(message)
    if (!notice || !isCommon) return notice
    if (!('position' in notice)) {
      if (this.#database === 0) return notice
      this.#aloneSince = Math.max(this.#aloneSince, performance.now())
      return undefined
    }
    const database = DATABASE_IN_TAG.exec(notice.position)?.[1]
    if (database === undefined) return READ_THE_LOG
    return Number(database) === this.#database ? notice : undefined
  }
}
