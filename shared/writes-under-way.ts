interface Tally {
  writers: number
  begunBytes: number
  endedBytes: number
}

export interface Writes {
  /** Of the appends that had not ended when this writer came, and so may be missing from what it has read. */
  readonly unseenBytes: number
  count(bytes: number, append: () => Promise<void>): Promise<void>
}

/** What this process is appending to each room, so that many small writes at once do not pass its limit together. */
export class WritesUnderWay {
  readonly #byRoom = new Map<string, Tally>()

  /** `work` must read the document only once it has been called. */
  async watch<T>(room: string, work: (writes: Writes) => Promise<T>): Promise<T> {
    const tally = this.#byRoom.get(room) ?? { writers: 0, begunBytes: 0, endedBytes: 0 }
    this.#byRoom.set(room, tally)
    tally.writers++
    const { endedBytes } = tally
    try {
      return await work({
        get unseenBytes() {
          return tally.begunBytes - endedBytes
        },
        count(bytes, append) {
          tally.begunBytes += bytes
          return append().finally(() => (tally.endedBytes += bytes))
        },
      })
    } finally {
      if (--tally.writers === 0) this.#byRoom.delete(room)
    }
  }
}
