import { byteLength, type Chunks } from '../../shared/bytes/writer.ts'
import type { LiveDocument } from '../../shared/live/live-document.ts'
import type { Snapshot } from '../../shared/live/snapshot.ts'
import { diff, encodeChunks, isEmpty, merge, Pieces, sizeOf, subtract } from '../../shared/update/index.ts'
import type { StateVector, Update } from '../../shared/update/index.ts'
import { deleted } from '../../shared/errors.ts'
import { Message } from './message.ts'

// Stock clients give up when one message takes 30 s to arrive, so a large sync first finds out how fast the link is.

/** Arrives in time at 70 kbit/s. */
const SAFE_BYTES = 256 * 1024
const FIRST_PIECE = 16 * 1024
/** A traffic shaper may let the first piece through at once, so that one vouches for only this much. */
const AFTER_FIRST_PIECE = 512 * 1024
const SECOND_PIECE = 128 * 1024
const PIECE_TIME = 8000
/** Unlike step 2, a piece counts towards how far behind its socket may be. */
const LARGEST_PIECE = 4 * 1024 * 1024

export interface Joiner {
  readonly isClosed: boolean
  send(message: Message): void
  refuse(error: unknown): void
  /** Resolves when the client has received all that was sent, or is gone. */
  untilReceived(): Promise<void>
  /** Called as the client is sent step 2. From then on it must get every edit. */
  onSynced(snapshot: Snapshot): void
}

/** Answers a client's step 1. */
export async function sync(document: LiveDocument, theirs: StateVector, joiner: Joiner): Promise<void> {
  function finish(snapshot: Snapshot, step2: Chunks): void {
    if (joiner.isClosed) return
    joiner.send(new Message('step2', step2))
    joiner.onSynced(snapshot)
  }

  let missing: Update | undefined
  await document.read((snapshot) => {
    // Step 1 first: a newcomer's answer is then empty, not the delete set that it has just been sent.
    joiner.send(new Message('step1', [snapshot.encodedStateVector]))
    const answer = snapshot.encodeFor(theirs)
    if (byteLength(answer) <= SAFE_BYTES) finish(snapshot, answer)
    else missing = diff(snapshot.update, theirs)
  })
  if (!missing || joiner.isClosed) return

  const earlier = missing
  const { generation } = document
  const rest = await sendAhead(earlier, theirs, joiner)
  if (joiner.isClosed) return
  await document.read((snapshot) => {
    if (document.generation !== generation) return joiner.refuse(deleted())
    if (!rest) return finish(snapshot, snapshot.encodeFor(theirs))
    finish(snapshot, encodeChunks(merge([rest, subtract(diff(snapshot.update, theirs), earlier)])))
  })
}

/** Sends pieces until the rest fits in one message, and returns that. On a fast link it returns nothing. */
async function sendAhead(update: Update, theirs: StateVector, joiner: Joiner): Promise<Update | undefined> {
  const pieces = new Pieces(update, theirs)
  const size = sizeOf(update)
  for (let count = 0, sent = 0, next = FIRST_PIECE; !joiner.isClosed; count++) {
    const piece = pieces.take(next)
    if (isEmpty(piece)) return pieces.rest()
    const start = performance.now()
    joiner.send(new Message('update', encodeChunks(piece)))
    await joiner.untilReceived()
    sent += sizeOf(piece)

    const fits = Math.min(
      (sizeOf(piece) * PIECE_TIME) / (performance.now() - start),
      count === 0 ? AFTER_FIRST_PIECE : Infinity,
    )
    // Sending the first pieces again costs a client less than joining them to the rest.
    if (size <= fits) return undefined
    if (size - sent <= fits) return pieces.rest()
    next = Math.max(FIRST_PIECE, Math.min(fits, count === 0 ? SECOND_PIECE : LARGEST_PIECE))
  }
  return undefined
}
