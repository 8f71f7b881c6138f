import type { Chunks } from '../../../shared/bytes/writer.ts'
import { deleted } from '../../../shared/errors.ts'
import { encodePresence } from '../../../shared/live/presence-entries.ts'
import { replay } from '../../../shared/live/replay.ts'
import type { Snapshot } from '../../../shared/live/snapshot.ts'
import type { Log } from '../../../shared/log/log.ts'
import { isAfter, type Position } from '../../../shared/log/position.ts'
import { decodeStateVectorInSlices, encodeChunks, merge, type Update } from '../../../shared/update/index.ts'
import type { Room } from '../../rooms/room.ts'
import type { Session } from '../../rooms/session.ts'
import { withMark, type Cursor, type Mark } from './cursor.ts'
import type { Poll, Sync } from './wire.ts'

// The three ways to find what a polling client lacks, from the cheapest to the one that always works.

export interface Changes {
  /** For once the client has the rest. */
  cursor: Cursor
  updates: Chunks[]
  presence?: Uint8Array
}

/** For a client that has been on this server before. Gives nothing if it has not, or too long ago. */
export function fromJournal(room: Room, session: Session, cursor: Cursor, self: number): Changes | undefined {
  const [{ journal }, mark] = [room, markIn(room, cursor)]
  const updates = mark && journal?.after(mark.place, cursor.position, session.source)
  if (!journal || !mark || !updates) return undefined

  const { entries, version, digest } = room.presence.changesAfter(
    { version: mark.presence, digest: cursor.presenceDigest },
    self,
  )
  const position = journal.end === mark.place ? cursor.position : advanced(cursor, room, updates)
  // A new position may be that of the client's own edit, which it is not sent.
  const fingerprint = updates.length > 0 || position !== cursor.position ? '' : cursor.fingerprint
  const marks = withMark(cursor, { journal: journal.id, place: journal.end, presence: version })
  return {
    cursor: { position, fingerprint, presenceDigest: digest, marks },
    updates,
    presence: entries.length > 0 ? encodePresence(entries) : undefined,
  }
}

/** Whether the log may have lost something since the client was last on this server. */
export function isInDoubt(room: Room, cursor: Cursor): boolean {
  const mark = markIn(room, cursor)
  return mark !== undefined && room.journal?.hasDoubtAfter(mark.place) === true
}

/** For a client that is told to sync. It may do so on another server, and must not then be doubted here again. */
export function withoutMark(room: Room, cursor: Cursor): Cursor {
  const ours = markIn(room, cursor)
  return { ...cursor, marks: cursor.marks.filter((mark) => mark !== ours) }
}

/**
 * For a client that comes from another server. Gives nothing unless this one can tell what it lacks, and also that the
 * document has all that the client has: what it was sent, and what it wrote.
 */
export async function fromLog(room: Room, session: Session, poll: Poll, log: Log): Promise<Changes | undefined> {
  if (isInDoubt(room, poll.cursor)) return undefined
  return (await fromLogAlone(room, poll, log)) ?? fromSnapshotAndLog(room, session, poll, log)
}

/** A room that follows its log needs no snapshot: its journal has whatever comes too late for the replay. */
async function fromLogAlone(room: Room, poll: Poll, log: Log): Promise<Changes | undefined> {
  const { cursor } = poll
  const { position: ours, generation } = room.document
  if (!ours || generation !== poll.generation || !room.isPrepared) return undefined
  const marks = withMark(cursor, endOf(room))
  const replayed = await replayFor(room, poll, log)
  if (!replayed || isAfter(ours, replayed.position) || isInDoubt(room, cursor)) return undefined
  const { position, updates } = replayed
  return { cursor: { ...cursor, position, fingerprint: updates.length > 0 ? '' : cursor.fingerprint, marks }, updates }
}

function fromSnapshotAndLog(room: Room, session: Session, poll: Poll, log: Log): Promise<Changes | undefined> {
  const { cursor, generation } = poll

  async function missing(snapshot: Snapshot): Promise<Chunks[] | undefined> {
    if (snapshot.generation !== generation) throw deleted()
    if (!laterReceipt(poll) && cursor.fingerprint && cursor.fingerprint === (await snapshot.fingerprint())) return []
    return (await replayFor(room, poll, log))?.updates
  }

  return session.join(missing, (found, later) => {
    if (!found || isInDoubt(room, cursor)) return undefined
    const updates = [...found, ...asOne(later)]
    const [position, fingerprint] = [advanced(cursor, room, updates), updates.length > 0 ? '' : cursor.fingerprint]
    return { cursor: { ...cursor, position, fingerprint, marks: withMark(cursor, endOf(room)) }, updates }
  })
}

/** The log after the client's position, and where that ends. Gives nothing if it lacks the client's last write. */
async function replayFor(
  room: Room,
  poll: Poll,
  log: Log,
): Promise<{ updates: Chunks[]; position: Position } | undefined> {
  const [{ position }, receipt] = [poll.cursor, laterReceipt(poll)]
  if (!position) return undefined
  const replayed = await replay(log, room.name, position, poll.generation)
  if (!replayed || (receipt && !replayed.positions.includes(receipt))) return undefined
  const last = replayed.positions.at(-1)
  return last ? { updates: [replayed.update], position: last } : { updates: [], position }
}

/** The receipt, if the client has written since its position. */
function laterReceipt({ cursor: { position }, receipt }: Poll): Position | undefined {
  return receipt && (!position || isAfter(receipt, position)) ? receipt : undefined
}

/** The sync of a socket, in one answer. */
export async function fromDocument(
  room: Room,
  session: Session,
  { generation, cursor, stateVector }: Sync,
): Promise<Changes & { stateVector: Uint8Array; generation: number }> {
  const theirs = await decodeStateVectorInSlices(stateVector)
  return session.join(
    async (snapshot) => {
      if (generation !== 0 && snapshot.generation !== generation) throw deleted()
      return [
        await snapshot.encodeFor(theirs),
        await snapshot.encodeStateVector(),
        await snapshot.fingerprint(),
      ] as const
    },
    ([update, ours, fingerprint], later) => ({
      generation: room.document.generation,
      stateVector: ours,
      updates: [update, ...asOne(later)],
      cursor: {
        position: room.document.position,
        fingerprint: later.length > 0 ? '' : fingerprint,
        // The client may have dropped the others' presence while it was away.
        presenceDigest: 0,
        marks: withMark(cursor, endOf(room)).map((mark) => ({ ...mark, presence: 0 })),
      },
    }),
  )
}

function markIn({ journal }: Room, { marks }: Cursor): Mark | undefined {
  return marks.find((mark) => mark.journal === journal?.id)
}

function endOf(room: Room): Mark {
  const { id, end } = room.openJournal()
  return { journal: id, place: end, presence: 0 }
}

/** Where a client is once it has been sent `updates`. This server may itself be a moment behind the last one. */
function advanced({ position: theirs }: Cursor, room: Room, updates: Chunks[]): Position | undefined {
  const ours = room.document.position
  if (!ours) return updates.length > 0 ? undefined : theirs
  return theirs && isAfter(theirs, ours) ? theirs : ours
}

function asOne(updates: Update[]): Chunks[] {
  return updates.length > 0 ? [encodeChunks(merge(updates))] : []
}
