import { randomInt } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { ByteWriter } from '../../dist/shared/bytes/writer.js'
import { scan } from '../../dist/shared/update/index.js'
import { until } from '../../test/support/until.js'
import { LightSocket } from './socket.js'

const PARALLEL_JOINS = 50
const [FIRST_STRING, NEXT_STRING] = [0x04, 0x84]

/** Makes the updates that Yjs would make for someone who types one letter after another. */
export class Typist {
  client = randomInt(2 ** 28, 2 ** 32)
  sentAt = []

  next() {
    const clock = this.sentAt.push(performance.now()) - 1
    const writer = new ByteWriter().uint(1).uint(1).uint(this.client).uint(clock)
    if (clock === 0) writer.byte(FIRST_STRING).uint(1).string('typed')
    else
      writer
        .byte(NEXT_STRING)
        .uint(this.client)
        .uint(clock - 1)
    return writer
      .string('etaoin '[clock % 7])
      .uint(0)
      .toBytes()
  }
}

/** People in rooms, some of whom type. Each keystroke is expected by everyone else in its room, and timed. */
export class Audience {
  updates = 0
  deliveries = 0
  #expected = 0
  #delays = []
  #sockets = []
  #writers = []
  #loss

  /** `rooms` are `{ name, people, typists }`. People take turns among the endpoints. */
  async enter(endpoints, rooms) {
    const joins = rooms.flatMap(({ name, people, typists }) => {
      const authors = Array.from({ length: typists }, () => new Typist())
      return Array.from({ length: people }, (_, index) => ({ name, people, authors, typist: authors[index] }))
    })
    let next = 0
    const joinInTurn = async () => {
      while (next < joins.length) await this.#join(endpoints[next % endpoints.length], joins[next++])
    }
    await Promise.all(Array.from({ length: PARALLEL_JOINS }, joinInTurn))
    return this
  }

  /** Keystrokes are spread evenly over time, and at random over the typists. */
  async type({ perSecond, seconds = Infinity, signal }) {
    const start = performance.now()
    const total = perSecond * seconds
    for (let sent = 0; sent < total && !signal?.aborted && !this.#loss; await sleep(1)) {
      const due = Math.min(((performance.now() - start) * perSecond) / 1000, total)
      for (; sent < due; sent++) {
        const { socket, typist, people } = this.#writers[Math.floor(Math.random() * this.#writers.length)]
        socket.sendUpdate(typist.next())
        this.updates++
        this.#expected += people - 1
      }
    }
  }

  /** Waits for every delivery, and gives the figures since the last call. Throws if anything was lost. */
  async settle() {
    await until(() => this.#loss || this.deliveries === this.#expected, { timeout: 60_000 }).catch(() => {
      throw new Error(`${this.#expected - this.deliveries} of ${this.#expected} deliveries were lost`)
    })
    if (this.#loss) throw this.#loss
    const delays = Float64Array.from(this.#delays.splice(0)).sort()
    const at = (share) => delays[Math.floor((delays.length - 1) * share)]
    const figures = { updates: this.updates, deliveries: this.deliveries, p50: at(0.5), p99: at(0.99), worst: at(1) }
    this.updates = this.deliveries = this.#expected = 0
    return figures
  }

  async leave() {
    await Promise.all(this.#sockets.splice(0).map((socket) => socket.close()))
  }

  async #join(endpoint, { name, people, authors, typist }) {
    const socket = await LightSocket.join(endpoint, name, { onLost: (error) => (this.#loss ??= error) })
    const others = new Map(
      authors.filter((author) => author !== typist).map((author) => [author.client, { author, seen: 0 }]),
    )
    if (others.size > 0) socket.onUpdate = (update) => this.#count(update, others)
    this.#sockets.push(socket)
    if (typist) this.#writers.push({ socket, typist, people })
  }

  #count(update, others) {
    const now = performance.now()
    for (const { client, clock, endClock } of scan(update).spans) {
      const other = others.get(client)
      // What comes beyond a gap is not yet delivered: a real client could not show it.
      if (!other || clock > other.seen) continue
      for (; other.seen < endClock; other.seen++) {
        this.deliveries++
        this.#delays.push(now - other.author.sentAt[other.seen])
      }
    }
  }
}

export function rooms(count, people, typists, prefix = 'room') {
  return Array.from({ length: count }, (_, index) => ({ name: `${prefix}-${index}`, people, typists }))
}
