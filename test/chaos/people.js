import { setTimeout as sleep } from 'node:timers/promises'
import { Client, docFor, yjsOf } from '../support/clients.js'
import { eventually } from './eventually.js'

const countsChanges = (provider, onSaved) => provider.on('unsyncedChanges', ({ number }) => number === 0 && onSaved())

/** Hocuspocus 2's count of unsaved changes goes below zero after offline deletes, so its acks say nothing. */
const SAYS_SAVED = {
  'Hocuspocus 3': countsChanges,
  'Hocuspocus 4': countsChanges,
  'Yjs 14': (provider, onSaved) => provider.on('sync-status', (status) => status.localUpdatesSynced && onSaved()),
  'y-sweet': (provider, onSaved) => provider.on('local-changes', (hasAny) => hasAny || onSaved()),
  HTTP: (provider, onSaved) => provider.on('hasUnsavedChanges', (hasAny) => hasAny || onSaved()),
}

/** The origin of what a client reads from its own disk, which nobody else need have seen. */
const LOCAL_COPY = Symbol('local copy')

/** A stock client behind a load balancer, which checks each of its syncs against the room's history. */
export class Visitor {
  constructor(run, room, provider, name) {
    Object.assign(this, { run, room, provider, name, history: run.histories.get(room) })
    this.connect(docFor(provider))
  }

  connect(doc) {
    const { run, room, provider, history } = this
    let atDial
    const balancer = run.world.balancer(() => {
      atDial = { seen: history.seen.length, losses: run.losses }
      return run.random.pick(run.world.servers)
    }, this.name)
    this.client = new Client(balancer, room, { provider, doc })
    this.client.onSynced = () => run.checkSync(this, atDial)
    const edits = doc.getMap('edits')
    edits.observe(({ keysChanged, transaction }) => {
      if (transaction.local || transaction.origin === LOCAL_COPY) return
      for (const key of keysChanged) history.onSeen(`${edits.has(key) ? '+' : '-'}${key}`, `${provider} ${run.moment}`)
    })
  }
}

/** Makes numbered edits, and deletes some of them again. */
export class Typist extends Visitor {
  edits = 0
  #alive = []
  #unacknowledged = []

  constructor(run, room, provider) {
    super(run, room, provider, `${provider}@${room}`)
    this.#listenForAcks()
  }

  edit(random) {
    const { doc, text } = this.client
    const isDeletion = this.#alive.length > 0 && random.chance(0.2)
    const key = isDeletion ? this.#alive.splice(random.below(this.#alive.length), 1)[0] : `${this.name}:${this.edits}`
    const edit = `${isDeletion ? '-' : '+'}${key}`
    this.edits++
    this.history.onMade(edit)
    this.#unacknowledged.push(edit)
    doc.transact(() => {
      if (isDeletion) return doc.getMap('edits').delete(key)
      this.#alive.push(key)
      doc.getMap('edits').set(key, true)
      text.insert(random.below(text.length + 1), String(this.edits % 10))
    })
  }

  /**
   * Loads the page anew, as one with y-indexeddb does: its local copy is applied to a new document as one update.
   * That happens before the provider connects, or else during or after its first sync.
   */
  async reload(random, { copyFirst }) {
    const Y = yjsOf(this.client.doc)
    const copy = Y.encodeStateAsUpdate(this.client.doc)
    // Until the copy is back, the page can neither delete what is in it nor have it acknowledged.
    const [alive, unacknowledged] = [this.#alive.splice(0), this.#unacknowledged.splice(0)]
    this.client.destroy()

    const doc = docFor(this.provider)
    if (copyFirst) Y.applyUpdate(doc, copy, LOCAL_COPY)
    this.connect(doc)
    this.#listenForAcks()
    if (!copyFirst) {
      if (random.chance(0.5)) await sleep(random.below(30))
      else await eventually(() => this.client.isSynced, `${this.name} did not sync after a reload`)
      Y.applyUpdate(doc, copy, LOCAL_COPY)
    }
    this.#alive.push(...alive)
    // Yjs 14's provider knows nothing of what the document held before it.
    if (!copyFirst || this.provider !== 'Yjs 14') this.#unacknowledged.push(...unacknowledged)
  }

  #listenForAcks() {
    SAYS_SAVED[this.provider]?.(this.client.provider, () => {
      for (const edit of this.#unacknowledged.splice(0))
        this.history.onSeen(edit, `its author's ack ${this.run.moment}`)
    })
  }
}
