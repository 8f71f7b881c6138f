import { createHmac, randomUUID } from 'node:crypto'
import { setMaxListeners } from 'node:events'
import type { Backends } from '../shared/backends.ts'
import { readExisting } from '../shared/documents/read.ts'
import { createAutomaticVersion } from '../shared/documents/versions/create.ts'
import { hasCode, YrelayError } from '../shared/errors.ts'
import { request, urlBelow } from '../shared/request.ts'
import { isOverBudget } from '../shared/work/pool.ts'
import type { ChoreDefinition } from './chore.ts'

const WEBHOOK_TIMEOUT = 10_000
const UPLOAD_TIMEOUT = 30_000

/** Each is done at least once, after the save, and is tried again until it succeeds. */
export interface AfterSaveOptions {
  /** Is sent a JSON `POST` for each saved and each deleted document. */
  webhook?: { url: string; secret?: string }
  /** Is sent each saved document as y-redis sends it: `PUT {updateCallback}/{room}`. */
  updateCallback?: string
  /** A document that changes gets a version this many milliseconds later. */
  versionInterval?: number
  onSave?: (event: { room: string }) => void | Promise<void>
}

export function choresFor(
  backends: Backends,
  { webhook, updateCallback, versionInterval, onSave }: AfterSaveOptions,
  signal: AbortSignal,
): ChoreDefinition[] {
  if (webhook && !URL.canParse(webhook.url))
    throw new YrelayError('invalid-setting', 'The webhook must be { url, secret }, with a whole URL')
  // Each request listens to it.
  setMaxListeners(0, signal)
  const chores: ChoreDefinition[] = []
  if (webhook) chores.push(webhookChore(webhook, signal))
  if (updateCallback)
    chores.push({
      name: 'update-callback',
      activity: 'uploading',
      run: ifThere((room) => upload(backends, updateCallback, room, signal)),
    })
  if (versionInterval)
    chores.push({
      name: 'versions',
      activity: 'versioning',
      delay: versionInterval,
      run: ifThere((room) => createAutomaticVersion(backends, room).catch(unlessOverBudget)),
    })
  if (onSave) chores.push({ name: 'on-save', run: async (room) => onSave({ room }) })
  return chores
}

function webhookChore({ url, secret }: { url: string; secret?: string }, signal: AbortSignal): ChoreDefinition {
  return {
    name: 'webhook',
    wantsDeletions: true,
    run(room, { id, type, time }) {
      const body = Buffer.from(JSON.stringify({ id, event: type, room, at: new Date(time).toISOString() }))
      const signature = secret && {
        'x-yrelay-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
      }
      return deliver(new URL(url), {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...signature },
        body,
        timeout: WEBHOOK_TIMEOUT,
        signal,
      })
    },
  }
}

/** A form with the whole document, as a V2 update, in its file field `ydoc`. */
async function upload(backends: Backends, base: string, room: string, signal: AbortSignal): Promise<void> {
  const update = await backends.work.run({ room }, async (job) =>
    job.run('toV2', {
      update: (await readExisting(backends, room, job)).update,
      keepDeleted: backends.keepDeleted.has(room),
    }),
  )
  const boundary = randomUUID()
  const head = `--${boundary}\r\nContent-Disposition: form-data; name="ydoc"; filename="blob"\r\nContent-Type: application/octet-stream\r\n\r\n`
  const body = Buffer.concat([Buffer.from(head), update, Buffer.from(`\r\n--${boundary}--\r\n`)])
  const headers = { 'content-type': `multipart/form-data; boundary=${boundary}` }
  const letGo = backends.work.keep(update.length + body.length)
  await deliver(urlBelow(base, room), { method: 'PUT', headers, body, timeout: UPLOAD_TIMEOUT, signal }).finally(letGo)
}

async function deliver(...args: Parameters<typeof request>): Promise<void> {
  const { status } = await request(...args)
  if (status < 200 || status >= 300) throw new Error(`the receiver answered ${status}`)
}

/** The pool has told the operator, and the room's next save brings another try. */
function unlessOverBudget(error: unknown): void {
  if (!isOverBudget(error)) throw error
}

/** A document that has been deleted since needs nothing more. */
function ifThere(work: (room: string) => Promise<void>): (room: string) => Promise<void> {
  return (room) =>
    work(room).catch((error: unknown) => {
      if (!hasCode(error, 'deleted') && !hasCode(error, 'not-found')) throw error
    })
}
