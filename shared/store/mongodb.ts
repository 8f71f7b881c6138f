import type { Binary, Collection } from 'mongodb'
import { untilFirstSuccess } from '../async/retry.ts'
import { explain } from '../errors.ts'
import { defaultLogger, type Logger } from '../logger.ts'
import { openMongodb } from './mongodb-client.ts'
import { bytesOf, PIECE_BYTES, Pieces, type Upload } from './mongodb-pieces.ts'
import { listByRange } from './range-paging.ts'
import type { Store } from './store.ts'

export interface MongodbStoreOptions {
  url: string
  logger?: Logger
}

const BLOBS = 'yrelay_blobs_v1'
const DUPLICATE_KEY = 11000
const SWEEP_INTERVAL = 60 * 60 * 1000
/** The log is trimmed on the strength of a put, so the URL may not make a write less durable or a read stale. */
const SAFE = {
  writeConcern: { w: 'majority', journal: true },
  readConcern: { level: 'majority' },
  readPreference: 'primary',
} as const

type BlobRecord = { _id: string; value?: Binary | Uint8Array } & Partial<Upload>

interface Collections {
  close: () => Promise<void>
  blobs: Collection<BlobRecord>
  pieces: Pieces
}

/** A store in two collections of a MongoDB database. It needs the package `mongodb`, which is loaded on first use. */
export function mongodbStore({ url, logger = defaultLogger() }: MongodbStoreOptions): Required<Store> {
  let opening: Promise<Collections> | undefined
  let sweeping: Promise<void> | undefined
  let nextSweep = 0
  const connect = untilFirstSuccess(() => (opening = open(url)))

  async function use<T>(work: (collections: Collections) => Promise<T>): Promise<T> {
    try {
      return await work(await connect())
    } catch (cause) {
      throw new Error('MongoDB', { cause })
    }
  }

  function sweepIfDue({ blobs, pieces }: Collections): void {
    if (performance.now() < nextSweep) return
    nextSweep = performance.now() + SWEEP_INTERVAL
    sweeping = pieces
      .sweep(async (_id) => (await blobs.findOne({ _id }, { projection: { upload: 1 } }))?.upload)
      .catch((error: unknown) => logger.warn({ cause: explain(error) }, 'Abandoned pieces could not be removed'))
  }

  return {
    get: (key) => use((collections) => get(collections, key)),

    put: (key, value) => use((collections) => put(collections, key, value)),

    list: (prefix, options) =>
      listByRange(prefix, options, ({ from, after, before, limit }) =>
        use(async ({ blobs }) => {
          const _id = { ...(from === after ? { $gt: from } : { $gte: from }), $lt: before }
          const page = blobs.find({ _id }, { projection: { _id: 1 }, sort: { _id: 1 }, limit, batchSize: limit })
          return (await page.toArray()).map(({ _id: key }) => ({ key }))
        }),
      ),

    delete: (key) =>
      use(async (collections) => {
        const record = await collections.blobs.findOneAndDelete({ _id: key }, { projection: { upload: 1 } })
        if (record?.upload) await collections.pieces.remove(record.upload)
        // Here, so that a process which only reads changes nothing.
        sweepIfDue(collections)
      }),

    risks: () => Promise.resolve([]),

    async close() {
      // A failure to open has been reported to the call that met it.
      const collections = await opening?.catch(() => undefined)
      await sweeping
      await collections?.close()
    },
  }
}

async function open(url: string): Promise<Collections> {
  const { db, close } = await openMongodb(url, SAFE)
  try {
    const [made] = await db.listCollections({ name: BLOBS }, { nameOnly: false }).toArray()
    if (made?.options?.collation || made?.options?.capped)
      throw new Error(`${BLOBS} is capped or has a collation, which would lose documents or mix them up`)
  } catch (error) {
    await close()
    throw error
  }
  return { close, blobs: db.collection(BLOBS), pieces: new Pieces(db) }
}

async function get({ blobs, pieces }: Collections, key: string): Promise<Uint8Array | undefined> {
  for (let tried: string | undefined; ;) {
    const record = await blobs.findOne({ _id: key })
    if (!record) return undefined
    if (record.value) return bytesOf(record.value)
    // Pieces also go missing when the blob is deleted meanwhile, and then its record is gone or new.
    if (record.upload === tried) throw new Error(`A piece of ${key} is missing`)
    tried = record.upload
    const value = await pieces.read(key, record as Upload)
    if (value) return value
  }
}

async function put({ blobs, pieces }: Collections, key: string, value: Uint8Array): Promise<boolean> {
  const upload = value.length > PIECE_BYTES ? await pieces.write(key, value) : undefined
  try {
    await blobs.insertOne({ _id: key, ...(upload ?? { value }) })
    return true
  } catch (error) {
    // After any other failure the record may be there, so the pieces are left to the sweep.
    if (!(error instanceof Error && 'code' in error && error.code === DUPLICATE_KEY)) throw error
    if (upload) await pieces.remove(upload.upload)
    return false
  }
}
