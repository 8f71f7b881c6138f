import { setTimeout as sleep } from 'node:timers/promises'
import { Segments } from '../../dist/shared/storage/segments.js'
import { encode, merge } from '../../dist/shared/update/index.js'
import { PROVIDERS } from '../support/clients.js'
import { docOf } from '../support/documents.js'
import { seeded } from '../support/random.js'
import { until } from '../support/until.js'
import { FAULTS } from './faults.js'
import { History } from './history.js'
import { Typist, Visitor } from './people.js'
import { World } from './world.js'

const ROOMS = ['a', 'b/1', 'Übersicht 表']
const KEY_INTERVAL = 15
const VISIT_INTERVAL = 100
const PATIENCE = { timeout: 60_000, interval: 50 }
/** So many faults may be at work at once. */
const LANES = 2

const contentOf = (doc) => JSON.stringify([doc.getText('text').toString(), [...doc.getMap('edits').keys()].sort()])

/** The seed fixes which faults strike what, and in which order. How they interleave with the typing is up to the machine. */
export async function chaos(options) {
  const nodeFlags = options.sabotage ? ['--import', new URL('sabotage.js', import.meta.url).href] : []
  const run = new Run(await World.start({ ...options, nodeFlags }), options)
  try {
    await run.disturb()
    await run.checkOutcome()
  } catch (error) {
    run.problems.push(error.message)
  } finally {
    await run.stop()
  }
  return { problems: run.problems, ...run.figures }
}

class Run {
  histories = new Map(ROOMS.map((room) => [room, new History()]))
  problems = []
  /** Odd from the moment that Redis loses data until that has been made good. */
  losses = 0
  figures = { faults: 0, edits: 0, seen: 0, syncs: 0, shortSyncs: 0 }
  #newcomers = new Set()
  #timers = []

  constructor(world, options) {
    this.world = world
    this.options = options
    this.random = seeded(options.seed + 1)
    this.typists = ROOMS.flatMap((room) =>
      Object.keys(PROVIDERS).map((provider) => new Typist(this, room, provider, this.#anyServer)),
    )
  }

  #anyServer = () => this.random.pick(this.world.servers)

  checkSync({ client, history, room }, atDial) {
    this.figures.syncs++
    const missing = history.missingFrom(client.doc, atDial.seen)
    if (missing.length === 0) return
    // Until their authors or a server have written them again, edits that Redis lost are not to be had.
    if (atDial.losses !== this.losses || this.losses % 2 === 1) this.figures.shortSyncs++
    else
      this.problems.push(
        `A client was synced in ${room} without ${missing.length} edits that had been seen, such as ${missing[0]}`,
      )
  }

  async disturb() {
    await Promise.all(this.typists.map(({ client }) => client.untilSynced()))
    this.#timers.push(setInterval(() => this.random.pick(this.typists).edit(this.random), KEY_INTERVAL))
    this.#timers.push(setInterval(() => this.#visit(), VISIT_INTERVAL))

    const schedule = seeded(this.options.seed)
    const striking = new Map()
    while (this.figures.faults < this.options.faults && this.problems.length === 0) {
      const [name, fault] = schedule.pick(
        Object.entries(FAULTS).filter(([name]) => this.options.only?.test(name) ?? true),
      )
      const [target, random] = [schedule.pick(fault.targets(this)), seeded(schedule.below(2 ** 32))]
      while (striking.has(target) || striking.size >= LANES) await Promise.race(striking.values())
      this.figures.faults++
      this.options.onFault?.(this.figures.faults, name)
      const strike = fault.losesData
        ? this.#loseData(() => fault.strike(target, { random }))
        : fault.strike(target, { random })
      const ended = strike.catch((error) => this.problems.push(`${name}: ${error.message}`))
      striking.set(
        target,
        ended.then(() => striking.delete(target)),
      )
      // Losses are made good one at a time, or they would excuse every sync of the run.
      if (fault.losesData) await ended
    }
    await Promise.all(striking.values())
    this.#timers.forEach(clearInterval)
  }

  async checkOutcome() {
    if (this.problems.length > 0) return
    const inRoom = (room) => this.typists.filter((typist) => typist.room === room).map(({ client }) => client)
    const hasConverged = (room) =>
      inRoom(room).every(({ isSynced }) => isSynced) &&
      new Set(inRoom(room).map(({ doc }) => contentOf(doc))).size === 1
    await until(() => ROOMS.every(hasConverged), PATIENCE).catch(() =>
      this.problems.push('The clients did not converge'),
    )
    await until(async () => (await this.world.redis.call('DBSIZE')) === 0, PATIENCE).catch(() =>
      this.problems.push('Redis did not drain'),
    )

    for (const [room, history] of this.histories) {
      const stored = await this.#stored(room)
      const missing = history.missingFrom(stored)
      if (missing.length > 0)
        this.problems.push(`The store has lost ${missing.length} edits of ${room}, such as ${missing[0]}`)
      else if (contentOf(stored) !== contentOf(inRoom(room)[0].doc))
        this.problems.push(`The store and the clients differ on ${room}`)
    }
    for (const child of this.world.children) {
      if (!child.isRunning && !child.wasStopped) this.problems.push(`A process died:\n${child.output.slice(-2000)}`)
    }
  }

  async stop() {
    this.#timers.forEach(clearInterval)
    this.figures.edits = this.typists.reduce((sum, { edits }) => sum + edits, 0)
    this.figures.seen = [...this.histories.values()].reduce((sum, { seen }) => sum + seen.length, 0)
    for (const { client } of [...this.typists, ...this.#newcomers]) client.destroy()
    await this.world.stop()
  }

  /** A newcomer has no copy of its own to make up for what a server lacks. */
  #visit() {
    for (const visitor of this.#newcomers) {
      if (visitor.client.syncs.length === 0) continue
      visitor.client.destroy()
      this.#newcomers.delete(visitor)
    }
    if (this.#newcomers.size >= 3) return
    this.#newcomers.add(
      new Visitor(this, this.random.pick(ROOMS), this.random.pick(Object.keys(PROVIDERS)), this.#anyServer),
    )
  }

  async #loseData(strike) {
    this.losses++
    await strike()
    // What the old master had published may still be on its way to clients.
    await sleep(300)
    await Promise.all(
      [...this.histories].map(([room, history]) => {
        const count = history.seen.length
        const isMadeGood = async () => history.missingFrom(await this.#stored(room), count).length === 0
        return until(isMadeGood, { ...PATIENCE, interval: 200 }).catch(() =>
          this.problems.push(`What Redis lost of ${room} was never saved`),
        )
      }),
    )
    this.losses++
  }

  async #stored(room) {
    const store = this.world.backend.open()
    try {
      return docOf(encode(merge((await new Segments(store).load(room)).updates)))
    } finally {
      await store.close()
    }
  }
}
