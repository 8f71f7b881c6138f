import { Client } from '../support/clients.js'

/** Version 2's count of unsaved changes goes below zero after offline deletes, so its acks say nothing. */
const TRUSTS_ACKS = ['Hocuspocus 3', 'Hocuspocus 4']

/** A stock client behind a load balancer, which checks each of its syncs against the room's history. */
export class Visitor {
  constructor(run, room, provider, pickServer) {
    this.history = run.histories.get(room)
    this.room = room
    let atDial
    const balancer = {
      get url() {
        atDial = { seen: run.histories.get(room).seen.length, losses: run.losses }
        return pickServer().links.clients.url
      },
    }
    this.client = new Client(balancer, room, { provider })
    this.client.onSynced = () => run.checkSync(this, atDial)
    const edits = this.client.doc.getMap('edits')
    edits.observe(({ keysChanged, transaction }) => {
      if (transaction.local) return
      for (const key of keysChanged) this.history.onSeen(`${edits.has(key) ? '+' : '-'}${key}`)
    })
  }
}

/** Makes numbered edits, and deletes some of them again. */
export class Typist extends Visitor {
  edits = 0
  #alive = []
  #unacknowledged = []

  constructor(run, room, provider, pickServer) {
    super(run, room, provider, pickServer)
    this.name = `${provider}@${room}`
    if (!TRUSTS_ACKS.includes(provider)) return
    this.client.provider.on('unsyncedChanges', ({ number }) => {
      if (number === 0) for (const edit of this.#unacknowledged.splice(0)) this.history.onSeen(edit)
    })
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
}
