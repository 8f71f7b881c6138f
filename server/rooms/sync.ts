import { byteLength, type Chunks } from '../../shared/bytes/writer.ts'
import { deleted } from '../../shared/errors.ts'
import type { LiveDocument } from '../../shared/live/live-document.ts'
import type { Snapshot } from '../../shared/live/snapshot.ts'
import { diffInSlices, encodeChunks, encodeInSlices } from '../../shared/update/index.ts'
import { isEmpty, merge, mergeInSlices, padding, Pieces, subtractInSlices } from '../../shared/update/index.ts'
import type { StateVector, Update } from '../../shared/update/index.ts'
import { Message } from './message.ts'

// Stock clients give up when one message takes 30 s to arrive, so a large sync first finds out how fast the link is.

/** Arrives in time at 70 kbit/s. */
const SAFE_BYTES = 256 * 1024
const FIRST_PROBE = 16 * 1024
/** A traffic shaper may let the first probe through at once, so that one vouches for only this much. */
const AFTER_FIRST_PROBE = 512 * 1024
const SECOND_PROBE = 128 * 1024
const MESSAGE_TIME = 8000
/** In any sync but a socket's first, a piece counts towards how far behind the socket may be. */
const LARGEST_PIECE = 4 * 1024 * 1024

export interface Joiner {
  readonly isClosed: boolean
  sendSync(message: Message): void
  /** Resolves when the client has received all that was sent, or is gone. */
  untilReceived(): Promise<void>
  /** Called as the client is sent step 2, with the state vector that it then has. From then on it must get every edit. */
  onSynced(stateVector: Uint8Array): void
}

interface Answer {
  stateVector: Uint8Array
  step2: Chunks
}

/** Answers a client's step 1. */
export async function sync(document: LiveDocument, theirs: StateVector, joiner: Joiner): Promise<void> {
  function finish({ stateVector, step2 }: Answer, later: Update[]): void {
    if (joiner.isClosed) return
    joiner.sendSync(new Message('step2', step2))
    if (later.length > 0) joiner.sendSync(new Message('update', encodeChunks(merge(later))))
    joiner.onSynced(stateVector)
  }

  let large: { snapshot: Snapshot; bytes: number } | undefined
  await document.join(
    async (snapshot) => ({ snapshot, ...(await answer(snapshot, theirs)) }),
    (first, later) => {
      // Step 1 first: a newcomer's answer is then empty, not the delete set that it has just been sent.
      joiner.sendSync(new Message('step1', [first.stateVector]))
      const bytes = byteLength(first.step2)
      if (bytes <= SAFE_BYTES) finish(first, later)
      else large = { snapshot: first.snapshot, bytes }
    },
  )
  if (!large || joiner.isClosed) return

  const { snapshot: earlier, bytes } = large
  const sent = await sendAhead(earlier.update, theirs, bytes, joiner)
  if (joiner.isClosed) return
  await document.join((snapshot) => {
    if (snapshot.generation !== earlier.generation) throw deleted()
    return answer(snapshot, theirs, sent)
  }, finish)
}

async function answer(snapshot: Snapshot, theirs: StateVector, sent: Update[] = []): Promise<Answer> {
  const stateVector = await snapshot.encodeStateVector()
  if (sent.length === 0) return { stateVector, step2: await snapshot.encodeFor(theirs) }
  const rest = await subtractInSlices(await diffInSlices(snapshot.update, theirs), await mergeInSlices(sent))
  return { stateVector, step2: await encodeInSlices(rest) }
}

/** Sends pieces until the rest of the `bytes` fits in one message, and returns them. A fast link gets none. */
async function sendAhead(whole: Update, theirs: StateVector, bytes: number, joiner: Joiner): Promise<Update[]> {
  // The probes carry no content, so that no editor can act on a part of its document.
  let fits = await sendTimed([padding(FIRST_PROBE)], joiner)
  if (fits > AFTER_FIRST_PROBE && bytes > AFTER_FIRST_PROBE) fits = await sendTimed([padding(SECOND_PROBE)], joiner)
  if (bytes <= fits) return []

  const pieces = new Pieces(await diffInSlices(whole, theirs), theirs, fits / 2)
  const sent: Update[] = []
  for (let left = bytes; left > fits && !joiner.isClosed;) {
    const piece = await pieces.take(Math.min(Math.max(fits, FIRST_PROBE), LARGEST_PIECE))
    if (isEmpty(piece)) break
    const chunks = await encodeInSlices(piece)
    fits = await sendTimed(chunks, joiner)
    left -= byteLength(chunks)
    sent.push(piece)
  }
  return sent
}

/** Sends an update, and says how many bytes one message may have on this link. */
async function sendTimed(update: Chunks, joiner: Joiner): Promise<number> {
  const start = performance.now()
  joiner.sendSync(new Message('update', update))
  await joiner.untilReceived()
  return (byteLength(update) * MESSAGE_TIME) / (performance.now() - start)
}
