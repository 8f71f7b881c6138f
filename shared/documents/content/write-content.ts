import type { Backends } from '../../backends.ts'
import { MAX_BODY_BYTES } from '../../content/limits.ts'
import { YrelayError } from '../../errors.ts'
import type { Lock } from '../../log/log.ts'
import type { Whole } from '../../segments/whole.ts'
import { mergeInSlices, scanInSlices, type Update } from '../../update/index.ts'
import type { InputOf } from '../../work/catalog.ts'
import type { WriteInput } from '../../work/content-tasks.ts'
import type { Job } from '../../work/job.ts'
import type { Caller } from '../../work/pool.ts'
import { create } from '../create.ts'
import { exclusively } from '../exclusive.ts'
import { readWithin } from '../read.ts'
import { append, newsFor, type Authorship } from '../write.ts'
import { readPin } from './pins.ts'
import { jsonOfRoot, type Preview } from './preview.ts'
import { checkRequest } from './read-content.ts'

const NO_UPDATE = Uint8Array.of(0, 0)
/** The memory that each job's write may take beyond its estimate. It outlasts a wait for that memory. */
const growths = new WeakMap<Job, number>()

export interface ContentWrite extends WriteInput, Authorship {
  /** From a pin. The change is taken as made to the document as it was then, and is merged. */
  base?: string
  /** Throws to refuse the update. */
  vet?: (update: Uint8Array, preview: Preview) => Promise<void>
}

/** Resolves once the edit is in the log, or is found to change nothing. People go on typing meanwhile. */
export async function writeContent(backends: Backends, caller: Caller, write: ContentWrite): Promise<void> {
  const { root, editor, change, body } = write
  checkRequest({ root, editor, format: change.type === 'put' ? change.format : undefined })
  if (body.length > MAX_BODY_BYTES)
    throw new YrelayError('too-large', `The body is over the limit for content, ${MAX_BODY_BYTES} bytes`)

  // Two writes that began from the same state would each insert their text. One that waits for memory holds no lock.
  await backends.work.run({ ...caller, inputBytes: body.length }, (job) =>
    exclusively(backends, caller.room, (lock) => writeLocked(backends, job, lock, write), caller.signal),
  )
}

async function writeLocked(backends: Backends, job: Job, lock: Lock, write: ContentWrite): Promise<void> {
  const { room } = lock
  const { user = '' } = write
  let whole = await readWithin(backends, room, job)
  if (!whole.exists) {
    checkMayCreate(write)
    // Not by an append, or starting content that someone gives it at this moment would be there as well.
    const edit = await computeEdit(backends, job, room, whole, write)
    if (await create(backends, room, edit?.bytes ?? NO_UPDATE, { user })) return
    whole = await readWithin(backends, room, job)
  }
  const edit = await computeEdit(backends, job, room, whole, write)
  if (edit) await append(backends, room, { update: edit.update, generation: whole.generation, user }, lock)
}

function checkMayCreate({ change, ifMatch }: ContentWrite): void {
  if (change.type !== 'put') throw new YrelayError('not-found', 'There is no such document')
  if (ifMatch) throw new YrelayError('precondition-failed', 'There is no such document, so If-Match cannot match')
}

/** Gives nothing if the document already is as the write would leave it. */
async function computeEdit(
  backends: Backends,
  job: Job,
  room: string,
  whole: Whole,
  { root, editor, change, body, base, ifMatch, ifNoneMatch, vet }: ContentWrite,
): Promise<{ bytes: Uint8Array; update: Update } | undefined> {
  const bytes = await writeRoot(job, {
    state: whole.update,
    base: base === undefined ? undefined : await readPin(backends, job, room, whole.generation, base),
    baseName: base,
    root,
    editor,
    change,
    body,
    ifNoneMatch,
    ifMatch: ifMatch?.includes('*') ? undefined : ifMatch,
  })
  const update = bytes && (await newsFor(backends, whole, await scanInSlices(bytes)))
  if (!update) return undefined
  if (vet) await withPreview(job, [whole.update, update], (preview) => vet(bytes, preview))
  return { bytes, update }
}

/** How much a small body makes shows only in writing it, so each try gets twice what the last was found to need. */
async function writeRoot(job: Job, input: Omit<InputOf<'writeRoot'>, 'growth'>): Promise<Uint8Array | undefined> {
  for (;;) {
    const result = await job.run('writeRoot', { ...input, growth: growths.get(job) ?? 0 })
    if (typeof result !== 'number') return result
    growths.set(job, 2 * result)
  }
}

/** The preview runs in the write's own job, one call at a time. A job of its own could wait for this one's memory. */
async function withPreview(job: Job, parts: [Update, Update], use: (preview: Preview) => Promise<void>): Promise<void> {
  job.prepare('readRoot', { state: sideBySide(parts), root: '', format: 'json' })
  let last: Promise<unknown> | undefined = Promise.resolve()
  try {
    await use((root) => {
      if (!last) return Promise.reject(new YrelayError('invalid-request', 'The update has been decided on already'))
      const json = last.then(async () => jsonOfRoot(job, await mergeInSlices(parts), root))
      last = Promise.allSettled([json])
      return json
    })
  } finally {
    const running = last
    last = undefined
    await running
  }
}

/** Only for an estimate, which is at least that of the two merged. */
function sideBySide([first, second]: [Update, Update]): Update {
  return { spans: [...first.spans, ...second.spans], deletes: [...first.deletes, ...second.deletes] }
}
