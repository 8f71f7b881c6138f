import { setTimeout as sleep } from 'node:timers/promises'
import { HOCUSPOCUS } from '../support/clients.js'
import { eventually } from './eventually.js'
import { Visitor } from './people.js'

/** A page that keeps one room open on a Hocuspocus socket, and closes and reopens a second one on it. */
export class SharedSocket {
  #run
  #version
  #room
  #visitor
  #provider
  #edits = 0

  constructor(run, version, [firstRoom, secondRoom]) {
    this.#run = run
    this.#version = version
    this.#room = secondRoom
    this.#visitor = new Visitor(run, firstRoom, version, `reopened by ${version}`)
    this.#open()
  }

  /** Each edit is stored before this resolves, so that closing the document may lose nothing. */
  async reopen(random, { offline }) {
    const { client } = this.#visitor
    const history = this.#run.histories.get(this.#room)
    const seen = history.seen.length
    if (offline) await client.goOffline()
    for (let times = 1 + random.below(3); times > 0; times--) {
      this.#close()
      if (random.chance(0.5)) await sleep(random.below(30))
      this.#open()
      if (random.chance(0.5)) await sleep(random.below(30))
    }
    const keys = [this.#edit()]
    if (offline) client.connection.connect()

    const subject = `A document that ${this.#version} reopened`
    await eventually(
      () => this.#provider.synced && history.missingFrom(this.#provider.document, seen).length === 0,
      () =>
        `${subject} did not sync: it lacks ${history.missingFrom(this.#provider.document, seen).length} of ${seen} edits, and synced is ${this.#provider.synced}`,
    )
    keys.push(this.#edit())
    await eventually(
      async () => {
        const stored = (await this.#run.world.stored(this.#room)).getMap('edits')
        return keys.every((key) => stored.has(key))
      },
      `${subject} did not have its edits stored`,
      { interval: 100 },
    )
  }

  destroy() {
    this.#close()
    this.#visitor.client.destroy()
  }

  #open() {
    const { HocuspocusProvider } = HOCUSPOCUS[this.#version]
    const { connection: websocketProvider, server } = this.#visitor.client
    this.#provider = new HocuspocusProvider({
      websocketProvider,
      name: this.#room,
      token: server.token,
      broadcast: false,
      quiet: true,
    })
    this.#provider.attach?.()
  }

  #close() {
    this.#provider.destroy()
    this.#provider.document.destroy()
  }

  #edit() {
    const key = `${this.#visitor.name}:${this.#edits++}`
    this.#provider.document.getMap('edits').set(key, true)
    return key
  }
}
