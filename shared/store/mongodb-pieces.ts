import { randomBytes } from 'node:crypto'
import type { Binary, Collection, Db } from 'mongodb'
import { join } from '../bytes/writer.ts'

// A record of MongoDB holds at most 16 MiB. The layout is described in docs/formats.md.

export const PIECE_BYTES = 4 * 1024 * 1024
/** After this, pieces that no blob names are taken for abandoned. Far longer than an upload, since clocks differ. */
const ABANDONED_AFTER = 6 * 60 * 60 * 1000
const LONGEST_UPLOAD = 30 * 60 * 1000

/** What a blob's record holds in place of a large value. */
export interface Upload {
  upload: string
  pieces: number
}

/** The pieces of large values. They count only once a blob's record names them, which makes a put atomic. */
export class Pieces {
  readonly #records: Collection<{ _id: string; value: Binary | Uint8Array }>

  constructor(db: Db) {
    this.#records = db.collection('yrelay_pieces_v1')
  }

  async write(key: string, value: Uint8Array): Promise<Upload> {
    const start = Date.now()
    const upload = `${start}-${randomBytes(8).toString('hex')}`
    const pieces = Math.ceil(value.length / PIECE_BYTES)
    for (let index = 0; index < pieces; index++) {
      const piece = value.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES)
      await this.#records.insertOne({ _id: `${upload} ${index} ${key}`, value: piece })
    }
    if (Date.now() - start > LONGEST_UPLOAD) throw new Error(`${key} took too long to upload`)
    return { upload, pieces }
  }

  /** Gives nothing if one is missing. */
  async read(key: string, { upload, pieces }: Upload): Promise<Uint8Array | undefined> {
    const values: Uint8Array[] = []
    for (let index = 0; index < pieces; index++) {
      const record = await this.#records.findOne({ _id: `${upload} ${index} ${key}` })
      if (!record) return undefined
      values.push(bytesOf(record.value))
    }
    return join(values)
  }

  async remove(upload: string): Promise<void> {
    await this.#records.deleteMany({ _id: { $gt: `${upload} `, $lt: `${upload}!` } })
  }

  /** Removes what a process left that died within a put or a delete. */
  async sweep(uploadOf: (key: string) => Promise<string | undefined>): Promise<void> {
    const old = { _id: { $lt: String(Date.now() - ABANDONED_AFTER) } }
    let last: string | undefined
    for await (const { _id } of this.#records.find(old, { projection: { _id: 1 }, sort: { _id: 1 } })) {
      const [upload = '', , ...key] = _id.split(' ')
      if (upload !== last && upload !== (await uploadOf(key.join(' ')))) await this.remove(upload)
      last = upload
    }
  }
}

export function bytesOf(value: Binary | Uint8Array): Uint8Array {
  return value instanceof Uint8Array ? value : value.buffer.subarray(0, value.position)
}
