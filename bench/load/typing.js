import { setTimeout as sleep } from 'node:timers/promises'
import { ByteReader } from '../../dist/shared/bytes/reader.js'
import { scan } from '../../dist/shared/update/index.js'
import { until } from '../../test/support/until.js'
import { Typist } from './authors.js'
import { LightPoller } from './poller.js'
import { LightSocket } from './socket.js'

const PARALLEL_JOINS = 50

/** People in rooms, some of whom edit. Each edit and cursor move is expected by everyone else in its room, and timed. */
export class Audience {
  #updates = 0
  #expected = 0
  #delays = []
  #expectedMoves = 0
  #moveDelays = []
  #sockets = []
  #writers = []
  #loss

  /** `rooms` are `{ name, people, typists }`. People take turns among the endpoints. */
  async enter(endpoints, rooms, Author = Typist) {
    const joins = rooms.flatMap(({ name, people, typists }) => {
      const authors = Array.from({ length: typists }, () => new Author())
      return Array.from({ length: people }, (_, index) => ({ name, people, authors, author: authors[index] }))
    })
    let next = 0
    const joinInTurn = async () => {
      while (next < joins.length) await this.#join(endpoints[next % endpoints.length], joins[next++])
    }
    await Promise.all(Array.from({ length: PARALLEL_JOINS }, joinInTurn))
    return this
  }

  /** Edits are spread evenly over time, and over the authors at random or else `inTurn`. */
  async type({ perSecond, seconds = Infinity, withCursors = false, inTurn = false, signal }) {
    const start = performance.now()
    const total = perSecond * seconds
    for (let sent = 0; sent < total && !signal?.aborted && !this.#loss; await sleep(1)) {
      const due = Math.min(((performance.now() - start) * perSecond) / 1000, total)
      for (; sent < due; sent++) {
        const { length } = this.#writers
        const { socket, author, people } = this.#writers[inTurn ? sent % length : Math.floor(Math.random() * length)]
        socket.sendUpdate(author.next())
        this.#updates++
        this.#expected += people - 1
        if (!withCursors) continue
        socket.sendPresence(author.nextMove())
        this.#expectedMoves += people - 1
      }
    }
  }

  /** Waits for every delivery, and gives the figures since the last call. Throws if anything was lost. */
  async settle() {
    const lost = () => [this.#expected - this.#delays.length, this.#expectedMoves - this.#moveDelays.length]
    await until(() => this.#loss || lost().every((count) => count === 0), { timeout: 60_000 }).catch(() => {
      throw new Error(`${lost().join(' deliveries and ')} cursor moves were lost`)
    })
    if (this.#loss) throw this.#loss
    const [edits, moves] = [this.#delays, this.#moveDelays].map((delays) => percentiles(delays.splice(0)))
    const figures = { updates: this.#updates, deliveries: this.#expected, ...edits, moves }
    this.#updates = this.#expected = this.#expectedMoves = 0
    return figures
  }

  async leave() {
    await Promise.all(this.#sockets.splice(0).map((socket) => socket.close()))
  }

  async #join(endpoint, { name, people, authors, author }) {
    const Client = endpoint.protocol === 'http' ? LightPoller : LightSocket
    const socket = await Client.join(endpoint, name, {
      self: author?.client,
      onLost: (error) => (this.#loss ??= error),
    })
    const others = new Map(
      authors.filter((other) => other !== author).map((other) => [other.client, { author: other, seen: 0, moves: 0 }]),
    )
    if (others.size > 0) {
      socket.onUpdate = (update) => this.#count(update, others)
      socket.onPresence = (entries) => this.#countMoves(entries, others)
    }
    this.#sockets.push(socket)
    if (author) this.#writers.push({ socket, author, people })
  }

  #count(update, others) {
    const now = performance.now()
    for (const { client, clock, endClock } of scan(update).spans) {
      const other = others.get(client)
      // What comes beyond a gap is not yet delivered: a real client could not show it.
      if (!other || clock > other.seen) continue
      for (; other.seen < endClock; other.seen++) this.#delays.push(now - other.author.sentAt[other.seen])
    }
  }

  /** A move that a server skipped has arrived when a later one has. */
  #countMoves(entries, others) {
    const now = performance.now()
    const reader = new ByteReader(entries, 'presence')
    for (let left = reader.count(); left > 0; left--) {
      const [other, clock] = [others.get(reader.uint()), reader.uint(), reader.buffer()]
      for (; other?.moves < clock; other.moves++) this.#moveDelays.push(now - other.author.movedAt[other.moves])
    }
  }
}

function percentiles(delays) {
  const sorted = Float64Array.from(delays).sort()
  const at = (share) => sorted[Math.floor((sorted.length - 1) * share)]
  return { p50: at(0.5), p99: at(0.99), worst: at(1) }
}

export function rooms(count, people, typists, prefix = 'room') {
  return Array.from({ length: count }, (_, index) => ({ name: `${prefix}-${index}`, people, typists }))
}
