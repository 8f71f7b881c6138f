import { inGroups } from '../async/in-groups.ts'
import { YrelayError } from '../errors.ts'
import type { Blobs } from './blobs.ts'
import { nameAt, newName, orderOf } from './keys.ts'

const MOST_LISTINGS = 8
const LAST_STAMP = '~'

/** The last part of a value's key. Those of later writes sort later. */
export type Stamp = string

/** Named values below one prefix. Blobs are written once, so a value that changes is a newer key in its slot's folder. */
export class Slots {
  readonly #blobs: Blobs
  readonly #prefix: string

  constructor(blobs: Blobs, prefix: string) {
    this.#blobs = blobs
    this.#prefix = prefix
  }

  /** In order. */
  async names(): Promise<string[]> {
    const keys = await this.#blobs.list(this.#prefix)
    return [...new Set(keys.map((key) => key.slice(this.#prefix.length, key.lastIndexOf('/'))))]
  }

  /** Of each slot's value, in the order of their names. */
  async stamps(): Promise<Map<string, Stamp>> {
    const keys = await this.#blobs.list(this.#prefix)
    return new Map(keys.map((key) => [key.slice(this.#prefix.length, key.lastIndexOf('/')), stampIn(key)]))
  }

  async stampOf(name: string): Promise<Stamp | undefined> {
    return (await this.#keys(name)).map(stampIn).at(-1)
  }

  async has(name: string): Promise<boolean> {
    return (await this.#keys(name)).length > 0
  }

  async get<T>(name: string, decode: (body: Uint8Array) => T): Promise<T | undefined> {
    for (let attempt = 0; attempt < MOST_LISTINGS; attempt++) {
      const newest = (await this.#keys(name)).at(-1)
      if (newest === undefined) return undefined
      const value = await this.#blobs.get(newest, decode)
      if (value !== undefined) return value
    }
    throw new YrelayError('unavailable', 'The value is being changed too often to be read')
  }

  /** Gives nothing unless that very value is still there. */
  getAt(name: string, stamp: Stamp): Promise<Uint8Array | undefined> {
    return this.#blobs.get(`${this.#prefix}${name}/${stamp}`, (body) => body)
  }

  /** Its stamp is later than the slot's last, and than those in `after`. */
  async put(name: string, body: Uint8Array, after: (Stamp | undefined)[] = []): Promise<Stamp> {
    const older = await this.#keys(name)
    const stamp = newName([...older, ...after.filter((other) => other !== undefined)].map(orderOf))
    await this.#blobs.put(`${this.#prefix}${name}/${stamp}`, body)
    await this.#blobs.delete(older)
    return stamp
  }

  /** For a copy of a write that was made elsewhere. A later value stays the one that counts. */
  async putAt(name: string, stamp: Stamp, body: Uint8Array): Promise<void> {
    await this.#blobs.put(`${this.#prefix}${name}/${stamp}`, body)
    await this.#blobs.delete((await this.#keys(name)).slice(0, -1))
  }

  delete(name: string): Promise<void> {
    return this.deleteBefore(name, LAST_STAMP)
  }

  /** Leaves a value that was written after that stamp. */
  async deleteBefore(name: string, stamp: Stamp): Promise<void> {
    const find = async (): Promise<string[]> => (await this.#keys(name)).filter((key) => stampIn(key) < stamp)
    // Until a listing is empty, since `reencrypt` may have made a copy after the first.
    for (let keys = await find(); keys.length > 0; keys = await find()) await this.#remove(keys)
  }

  /** Stores a value again unless it is under the key that writes, and says whether it was not. */
  async reencrypt(name: string): Promise<boolean> {
    const keys = await this.#keys(name)
    const blobs = await inGroups(keys, (key) => this.#blobs.get(key, (body, isCurrent) => ({ body, isCurrent })))
    if (blobs.every((blob) => blob?.isCurrent !== false)) return false
    const [newest, body] = [keys.at(-1)!, blobs.at(-1)?.body]
    if (!body) return true

    // At the same order, so that a value which is put meanwhile stays the newer one.
    const copy = `${this.#prefix}${name}/${nameAt(orderOf(newest))}`
    await this.#blobs.put(copy, body)
    await this.#remove((await this.#keys(name)).includes(newest) ? keys : [copy])
    return true
  }

  /** The newest goes last, so that a failure cannot bring an older value back. */
  async #remove(keys: string[]): Promise<void> {
    await this.#blobs.delete(keys.slice(0, -1))
    await this.#blobs.delete(keys.slice(-1))
  }

  #keys(name: string): Promise<string[]> {
    return this.#blobs.list(`${this.#prefix}${name}/`)
  }
}

function stampIn(key: string): Stamp {
  return key.slice(key.lastIndexOf('/') + 1)
}
