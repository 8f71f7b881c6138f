import { toBase64Url, type Bytes } from './bytes.ts'
import { deriveRoomKey, roomSecretOf, type RoomKey } from './room-key.ts'

/** The keys that a client was given, and the older ones that it found in snapshots. */
export class Keyring {
  readonly #room: string
  readonly #keys = new Map<string, RoomKey>()
  /** Every snapshot carries all old secrets again. */
  readonly #bySecret = new Map<string, RoomKey>()
  /** By a key's ID, the IDs of the keys that snapshots show it to have replaced. */
  readonly #replaced = new Map<string, Set<string>>()
  #current: RoomKey | undefined
  #given: RoomKey[] = []

  constructor(room: string) {
    this.#room = room
  }

  /** The only key that this client writes under. There is none before the first `use`. */
  get current(): RoomKey {
    return this.#current!
  }

  /** The IDs of the current key and of all that it may replace. */
  lineage(): Set<string> {
    const ids = new Set([this.current, ...this.#given].map(({ id }) => id))
    for (const id of ids) for (const older of this.#replaced.get(id) ?? []) ids.add(older)
    return ids
  }

  find(id: string): RoomKey | undefined {
    return this.#keys.get(id)
  }

  /** Whether a snapshot has shown this key to be one of the room's earlier ones. */
  wasReplaced(id: string): boolean {
    return [...this.#replaced.values()].some((ids) => ids.has(id))
  }

  async use(key: Bytes, oldKeys: Bytes[]): Promise<void> {
    const secrets = await Promise.all([key, ...oldKeys].map((each) => roomSecretOf(each, this.#room)))
    const [current, ...given] = await this.#add(secrets)
    this.#current = current
    this.#given = given
  }

  /** Takes the keys from a snapshot under `successor`, and gives their IDs. */
  async inherit(successor: string, oldSecrets: Bytes[]): Promise<string[]> {
    const ids = (await this.#add(oldSecrets)).map(({ id }) => id)
    this.#replaced.set(successor, new Set([...(this.#replaced.get(successor) ?? []), ...ids]))
    return ids
  }

  #add(secrets: Bytes[]): Promise<RoomKey[]> {
    return Promise.all(secrets.map(async (secret) => this.#bySecret.get(toBase64Url(secret)) ?? this.#derive(secret)))
  }

  async #derive(secret: Bytes): Promise<RoomKey> {
    const key = await deriveRoomKey(secret, this.#room)
    this.#keys.set(key.id, key)
    this.#bySecret.set(toBase64Url(secret), key)
    return key
  }
}
