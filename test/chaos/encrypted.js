import { setTimeout as sleep } from 'node:timers/promises'
import { generateKey } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { CARRIER_PROVIDERS, EncryptedClient, readCarrier } from '../support/encrypted.js'
import { seeded } from '../support/random.js'
import { eventually } from './eventually.js'
import { History } from './history.js'

const ROOM = 'encrypted'
const TYPISTS = ['y-websocket 3', 'Hocuspocus 4', 'HTTP']
const KEY_INTERVAL = 60
const ACTION_INTERVAL = 400

const editsOf = (doc) => String([...doc.getMap('edits').keys()].sort())

/**
 * An end-to-end encrypted room, typed in through all the faults of a run. Meanwhile its typists compact, go offline,
 * reload from a local copy and rotate the key, and readers keep joining.
 */
export class EncryptedRoom {
  #run
  #random
  #history = new History()
  /** The newest first. */
  #keys = [generateKey()]
  #typists
  #reader
  #alive = []
  #edits = 0
  #typing
  #acting
  #isStopped = false

  constructor(run) {
    this.#run = run
    this.#random = seeded(run.options.seed + 2)
    this.#typists = TYPISTS.filter((name) => run.providers.includes(name)).map((provider) => this.#open({ provider }))
  }

  async startTyping() {
    await Promise.all(this.#typists.map(({ encrypted }) => encrypted.whenSynced()))
    this.#typing = setInterval(() => this.#edit(), KEY_INTERVAL)
    this.#acting = this.#keepActing().catch((error) => this.#run.problems.push(`In the encrypted room: ${error.stack}`))
  }

  async stopTyping() {
    this.#isStopped = true
    clearInterval(this.#typing)
    await this.#acting
  }

  /** Until the store has all that has been seen so far. */
  untilStored(problem) {
    const count = this.#history.seen.length
    const isStored = async () => this.#history.missingFrom(await this.#stored(), count).length === 0
    return eventually(isStored, problem, { interval: 200 })
  }

  async checkOutcome() {
    await this.stopTyping()
    const expected = String(this.#alive.toSorted())
    const isSettled = ({ doc, encrypted }) =>
      encrypted.synced && !encrypted.hasUnsavedChanges && editsOf(doc) === expected
    await eventually(() => this.#typists.every(isSettled), 'The encrypted clients did not converge on all their edits')
    const isStored = async () => editsOf(await this.#stored()) === expected
    await eventually(isStored, 'The store and the clients differ on the encrypted room', { interval: 200 })
  }

  async destroy() {
    await this.stopTyping()
    for (const client of [...this.#typists, this.#reader]) client?.destroy()
    return { edits: this.#edits, seen: this.#history.seen.length }
  }

  async #stored() {
    const carrier = await this.#run.world.stored(ROOM)
    const [key, ...oldKeys] = this.#keys
    return readCarrier(carrier, ROOM, key, oldKeys)
  }

  #open(options) {
    const [run, history] = [this.#run, this.#history]
    let atDial, atSyncedDial
    const balancer = run.world.balancer(() => {
      atDial = { seen: history.seen.length, losses: run.losses }
      return this.#random.pick(run.world.servers)
    })
    const [key, ...oldKeys] = this.#keys
    const client = Object.assign(new EncryptedClient(balancer, ROOM, { key, oldKeys, ...options }), { options })
    const { doc, encrypted } = client
    // A polling provider dials its next request before the answer to this one is decrypted.
    client.carrier.onSynced = () => (atSyncedDial = atDial)
    encrypted.subscribe(() => {
      if (encrypted.error) run.problems.push(`An encrypted client failed: ${encrypted.error.message}`)
      if (encrypted.synced && !client.wasSynced)
        run.checkSync({ client, history, room: `${ROOM}, on ${options.provider},` }, atSyncedDial)
      client.wasSynced = encrypted.synced
    })
    // A reloaded typist also reads its own edits, which nobody else need have seen.
    const edits = doc.getMap('edits')
    if (!options.copy) {
      edits.observe(({ keysChanged, transaction }) => {
        if (!transaction.local) for (const key of keysChanged) history.onSeen(`${edits.has(key) ? '+' : '-'}${key}`)
      })
    }
    return client
  }

  #edit() {
    const edits = this.#random.pick(this.#typists).doc.getMap('edits')
    const index = this.#random.below(this.#alive.length)
    this.#edits++
    if (this.#random.chance(0.2) && edits.has(this.#alive[index])) {
      const [key] = this.#alive.splice(index, 1)
      this.#history.onMade(`-${key}`)
      edits.delete(key)
    } else {
      this.#alive.push(String(this.#edits))
      edits.set(this.#alive.at(-1), true)
    }
  }

  async #keepActing() {
    const random = this.#random
    while (!this.#isStopped) {
      if (this.#reader?.wasSynced ?? true) {
        this.#reader?.destroy()
        const providers = this.#run.providers.filter((name) => CARRIER_PROVIDERS.includes(name))
        this.#reader = this.#open({ provider: random.pick(providers), readOnly: true })
      }
      await random.pick([this.#compact, this.#compact, this.#goOffline, this.#reload, this.#rotate]).call(this)
      await sleep(ACTION_INTERVAL)
    }
  }

  async #compact() {
    const some = this.#typists.filter(({ encrypted }) => encrypted.synced && this.#random.chance(0.6))
    await Promise.all(some.map(({ encrypted }) => encrypted.compact()))
  }

  async #goOffline() {
    const { carrier } = this.#random.pick(this.#typists)
    carrier.connection.disconnect()
    await sleep(this.#random.below(500))
    await carrier.goOffline()
    carrier.connection.connect()
  }

  /** The first typist stays, as a witness of what the others write. */
  async #reload() {
    const index = 1 + this.#random.below(this.#typists.length - 1)
    const typist = this.#typists[index]
    if (!typist.encrypted.synced) return
    await typist.encrypted.flush()
    const copy = Y.encodeStateAsUpdate(typist.carrier.doc)
    typist.destroy()
    this.#typists[index] = this.#open({ ...typist.options, copy })
  }

  /** Ever more rarely, since each snapshot carries every earlier key, and each new client derives them all. */
  async #rotate() {
    if (!this.#random.chance((5 / this.#keys.length) ** 2)) return
    const key = generateKey()
    this.#keys.unshift(key)
    await Promise.all([...this.#typists, this.#reader].map(({ encrypted }) => encrypted.rotate(key)))
  }
}
