import { setTimeout as sleep } from 'node:timers/promises'
import { publicKey } from '../support/auth.js'
import { HOCUSPOCUS, PROVIDERS } from '../support/clients.js'
import { seeded } from '../support/random.js'
import { checkCredit } from './credit.js'
import { EncryptedRoom } from './encrypted.js'
import { eventually } from './eventually.js'
import { FAULTS } from './faults.js'
import { History } from './history.js'
import { Typist, Visitor } from './people.js'
import { SharedSocket } from './shared-socket.js'
import { World } from './world.js'

const ROOMS = ['a', 'b/1', 'Übersicht 表']
const KEY_INTERVAL = 15
const VISIT_INTERVAL = 100
/** So many faults may be at work at once. */
const LANES = 2
const SETTINGS = { HISTORY_KEEP: 'forever', AUTH_PUBLIC_KEY: publicKey }

const contentOf = (doc) => JSON.stringify([doc.getText('text').toString(), [...doc.getMap('edits').keys()].sort()])

/** The seed fixes which faults strike what, and in which order. How they interleave with the typing is up to the machine. */
export async function chaos(options) {
  const nodeFlags = options.sabotage ? ['--import', new URL('sabotage.js', import.meta.url).href] : []
  const run = new Run(await World.start({ ...options, nodeFlags, settings: SETTINGS }), options)
  try {
    await run.startTyping()
    await run.disturb()
    await run.checkOutcome()
  } catch (error) {
    run.problems.push(error.message)
  } finally {
    await run.stop()
  }
  return { problems: run.problems, ...run.figures }
}

/** Gives the faults in random order, and each of them once before any comes again. */
function* shuffled(faults, random) {
  for (;;) {
    const left = [...faults]
    while (left.length > 0) yield left.splice(random.below(left.length), 1)[0]
  }
}

/** People who work in a world, and the checks on what they see. */
export class Run {
  histories = new Map(ROOMS.map((room) => [room, new History()]))
  problems = []
  /** Odd from the moment that Redis loses data until that has been made good. */
  losses = 0
  figures = { faults: 0, edits: 0, seen: 0, syncs: 0, shortSyncs: 0, unverified: 0 }
  #newcomers = new Set()
  #timers = []

  constructor(world, options) {
    this.world = world
    this.options = options
    this.random = seeded(options.seed + 1)
    this.providers = options.providers ?? Object.keys(PROVIDERS)
    this.typists = ROOMS.flatMap((room) => this.providers.map((provider) => new Typist(this, room, provider)))
    this.sharedSockets = Object.keys(HOCUSPOCUS).map((version) => new SharedSocket(this, version, ROOMS))
    this.encryptedRoom = new EncryptedRoom(this)
  }

  get moment() {
    return `after fault ${this.figures.faults}${this.losses % 2 === 1 ? ', during a loss' : ''}`
  }

  checkSync({ client, history, room, provider = 'A client' }, atDial) {
    this.figures.syncs++
    const missing = history.missingFrom(client.doc, atDial.seen)
    if (missing.length === 0) return
    // Until their authors or a server have written them again, edits that Redis lost are not to be had.
    if (atDial.losses !== this.losses || this.losses % 2 === 1) this.figures.shortSyncs++
    else
      this.problems.push(
        `${provider} was synced in ${room} ${this.moment} without ${missing.length} edits that had been seen, such as ${missing[0]}, by ${history.witnesses.get(missing[0])}`,
      )
  }

  async startTyping({ keyInterval = KEY_INTERVAL, visitInterval = VISIT_INTERVAL } = {}) {
    await Promise.all(this.typists.map(({ client }) => client.untilSynced()))
    await this.encryptedRoom.startTyping()
    this.#timers.push(setInterval(() => this.random.pick(this.typists).edit(this.random), keyInterval))
    this.#timers.push(setInterval(() => this.#visit(), visitInterval))
  }

  async disturb() {
    const schedule = seeded(this.options.seed)
    const chosen = Object.entries(FAULTS).filter(([name]) => this.options.only?.test(name) ?? true)
    if (chosen.length === 0) throw new Error(`No fault's name matches ${this.options.only}`)
    const faults = shuffled(chosen, schedule)
    /** The end of each fault that is at work, and the targets that it holds. */
    const striking = new Map()
    while (this.figures.faults < this.options.faults && this.problems.length === 0) {
      const [name, fault] = faults.next().value
      const [target, random] = [schedule.pick(fault.targets(this)), seeded(schedule.below(2 ** 32))]
      const held = [target, ...(fault.alsoHolds?.(this) ?? [])]
      const isTaken = () => [...striking.values()].flat().some((other) => held.includes(other))
      while (isTaken() || striking.size >= LANES) await Promise.race(striking.keys())
      if (this.problems.length > 0) break
      const number = ++this.figures.faults
      this.options.onFault?.(number, name)
      const strike = () => fault.strike(target, { random, number })
      const ended = (fault.losesData ? this.#loseData(strike) : strike())
        .catch((error) => this.problems.push(`Fault ${number}, ${name}: ${error.message}`))
        .then(() => striking.delete(ended))
      striking.set(ended, held)
      // Losses are made good one at a time, or they would excuse every sync of the run.
      if (fault.losesData) await ended
    }
    await Promise.all(striking.keys())
  }

  async checkOutcome() {
    this.#timers.forEach(clearInterval)
    if (this.problems.length > 0) return
    const { world } = this
    const report = (error) => this.problems.push(error.message)
    const inRoom = (room) => this.typists.filter((typist) => typist.room === room).map(({ client }) => client)
    const hasConverged = (room) =>
      inRoom(room).every(({ isSynced }) => isSynced) &&
      new Set(inRoom(room).map(({ doc }) => contentOf(doc))).size === 1
    const untilConverged = () => eventually(() => ROOMS.every(hasConverged), 'The clients did not converge')

    await this.encryptedRoom.checkOutcome().catch(report)
    await untilConverged()
      .then(() => Promise.all(ROOMS.map((room) => this.#editLast(room, inRoom(room)[0]))))
      .then(untilConverged)
      .catch(report)
    await eventually(async () => (await world.redis.call('DBSIZE')) === 0, 'Redis did not drain').catch(report)

    for (const [room, history] of this.histories) {
      const stored = await world.stored(room)
      const missing = history.missingFrom(stored)
      if (missing.length > 0)
        this.problems.push(`The store has lost ${missing.length} edits of ${room}, such as ${missing[0]}`)
      else if (contentOf(stored) !== contentOf(inRoom(room)[0].doc))
        this.problems.push(`The store and the clients differ on ${room}`)
      if (!world.settings?.HISTORY_KEEP) continue
      const { problems, unverified } = await checkCredit(world, room, history.seen)
      this.problems.push(...problems)
      this.figures.unverified += unverified
    }
    for (const child of this.world.children) {
      if (!child.isRunning && !child.wasStopped) this.problems.push(`A process died:\n${child.output.slice(-2000)}`)
    }
  }

  async stop() {
    this.#timers.forEach(clearInterval)
    this.figures.edits = this.typists.reduce((sum, { edits }) => sum + edits, 0)
    this.figures.seen = [...this.histories.values()].reduce((sum, { seen }) => sum + seen.length, 0)
    const encrypted = await this.encryptedRoom.destroy()
    this.figures.edits += encrypted.edits
    this.figures.seen += encrypted.seen
    for (const { client } of [...this.typists, ...this.#newcomers]) client.destroy()
    for (const socket of this.sharedSockets) socket.destroy()
    await this.world.stop()
  }

  /** Notifications do not outlive a loss of Redis's data, so the save that is checked comes after the last fault. */
  #editLast(room, client) {
    const untilNotified = this.world.webhook.expect(room, (stored) => stored.getMap('edits').has('last'))
    client.doc.getMap('edits').set('last', true)
    return untilNotified()
  }

  /** A newcomer has no copy of its own to make up for what a server lacks. */
  #visit() {
    for (const visitor of this.#newcomers) {
      if (visitor.client.syncs.length === 0) continue
      visitor.client.destroy()
      this.#newcomers.delete(visitor)
    }
    if (this.#newcomers.size >= 3) return
    this.#newcomers.add(new Visitor(this, this.random.pick(ROOMS), this.random.pick(this.providers)))
  }

  async #loseData(strike) {
    this.losses++
    await strike()
    // What the old master had published may still be on its way to clients.
    await sleep(300)
    await Promise.all(
      [...this.histories].map(([room, history]) => {
        const count = history.seen.length
        const isMadeGood = async () => history.missingFrom(await this.world.stored(room), count).length === 0
        return eventually(isMadeGood, `What Redis lost of ${room} was never saved`, { interval: 200 })
      }),
    )
    await this.encryptedRoom.untilStored('What Redis lost of the encrypted room was never saved')
    this.losses++
  }
}
