import { YrelayError } from '../errors.ts'
import { inGroups, type Blobs } from './blobs.ts'
import { nameAt, newName, orderOf } from './keys.ts'

const MOST_LISTINGS = 8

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

  async put(name: string, body: Uint8Array): Promise<void> {
    const older = await this.#keys(name)
    await this.#blobs.put(`${this.#prefix}${name}/${newName(older.map(orderOf))}`, body)
    await this.#blobs.delete(older)
  }

  async delete(name: string): Promise<void> {
    // Until a listing is empty, since `reencrypt` may have made a copy after the first.
    for (let keys = await this.#keys(name); keys.length > 0; keys = await this.#keys(name)) await this.#remove(keys)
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

export function encodeJson(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value))
}

export function decodeJson<T>(body: Uint8Array): T {
  return JSON.parse(Buffer.from(body).toString()) as T
}
