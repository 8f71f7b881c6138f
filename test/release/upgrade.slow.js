import { expect, inject, onTestFinished, test } from 'vitest'
import { eventually } from '../chaos/eventually.js'
import { Run } from '../chaos/run.js'
import { World } from '../chaos/world.js'
import { Client, HOCUSPOCUS } from '../support/clients.js'
import { INSTALL_TIME } from '../support/package.js'
import { temporaryFolder } from '../support/services/child.js'
import { ROOT } from '../support/yrelay.js'
import { buildRelease } from './build.js'

const ROOM = 'every server'
const RELEASED_PROVIDERS = ['y-websocket 3', 'y-websocket 1.5', ...Object.keys(HOCUSPOCUS), 'Yjs 14']
const PROTOCOLS = ['y-websocket 3', 'Hocuspocus 4']

const testWithRelease = test.extend({
  release: [
    async ({}, use) => {
      const folder = temporaryFolder()
      await use(await buildRelease(folder.path))
      folder.remove()
    },
    { scope: 'file' },
  ],
})

/** One room that grows at each stage, and is used through every server by both protocols. */
class SharedRoom {
  text = ''
  /** The text of each version, under its ID. */
  #versions = new Map()

  constructor(world) {
    this.world = world
  }

  async check(stage) {
    const { world } = this
    const clients = world.servers.flatMap((server) =>
      PROTOCOLS.map((provider) => new Client(server.links.clients, ROOM, { provider })),
    )
    try {
      for (const client of clients) expect((await client.untilSynced()).syncs).toEqual([this.text])
      await this.#checkPresence(clients)
      for (const [index, client] of clients.entries()) await this.#type(clients, client, `${stage}.${index} `)
      await this.#checkRestores(clients)
      await this.#checkSave(clients, `${stage} saved `)
    } finally {
      for (const client of clients) client.destroy()
    }
    for (const server of world.servers) {
      for (const [id, text] of this.#versions) {
        expect(await this.#call(server, 'GET', `/versions/${id}`)).toEqual({ text })
      }
    }
    // So the next stage can only read this one's edits from the store.
    const roomsInLog = () => world.withLog((log) => log.rooms({ prefix: ROOM, after: '', limit: 1 }))
    await eventually(async () => (await roomsInLog()).length === 0, 'The room did not leave the log')
  }

  async #checkPresence(clients) {
    const untilAllSee = (count) =>
      eventually(
        () => clients.every(({ others }) => others.length === count),
        () => `Presence did not cross: ${JSON.stringify(clients.map(({ others }) => others))}`,
        // Sooner than the clients' own renewal, which comes after 15 s.
        { timeout: 10_000 },
      )
    clients.forEach(({ awareness }, index) => awareness.setLocalState({ name: `client ${index}` }))
    await untilAllSee(clients.length - 1)
    for (const { awareness } of clients) awareness.setLocalState({})
    await untilAllSee(0)
  }

  /** Each server restores a version that the one before it made. */
  async #checkRestores(clients) {
    const { servers } = this.world
    for (const [index, server] of servers.entries()) {
      const { text } = this
      const { id } = await this.#call(servers.at(index - 1), 'POST', '/versions')
      this.#versions.set(id, text)
      clients[index].text.delete(0, 2)
      this.text = text.slice(2)
      await this.#type(clients, clients[index], 'undone')
      await this.#call(server, 'POST', `/versions/${id}/restore`)
      this.text = text
      for (const client of clients) await client.untilText(text)
    }
  }

  async #checkSave(clients, word) {
    const { servers, webhook } = this.world
    const text = this.text + word
    const untilNotified = webhook.expect(ROOM, (stored) => stored.getText('text').toString() === text)
    await this.#type(clients, clients[0], word)
    await untilNotified()
    const version = await eventually(async () => {
      const [newest] = (await this.#call(servers[0], 'GET', '/versions')).versions
      const content = await this.#call(servers[0], 'GET', `/versions/${newest.id}`)
      return newest.automatic && content.text === text && newest
    }, 'No worker made a version')
    this.#versions.set(version.id, text)
  }

  async #type(clients, author, word) {
    author.type(word)
    this.text += word
    for (const client of clients) await client.untilText(this.text)
  }

  #call(server, method, path) {
    return this.world.untilAnswered(() => server, method, ROOM, path)
  }
}

testWithRelease.for(['Postgres', 'S3'])(
  'on %s, each process is replaced by today’s and then by the released one again, while people type',
  { timeout: 2 * INSTALL_TIME },
  async (store, { release }) => {
    const settings = { VERSION_INTERVAL: 300, VERSION_KEEP: 1000 }
    const world = await World.start({ services: inject('services'), store, root: release, settings })
    const run = new Run(world, { seed: 1, providers: RELEASED_PROVIDERS })
    onTestFinished(() => run.stop())
    // At the chaos run's pace, the documents would grow until this process had time for nothing but joining them.
    await run.startTyping({ keyInterval: 60, visitInterval: 500 })
    const room = new SharedRoom(world)
    await room.check('released')

    // In this order, servers of each build meet workers that are all of the other, and workers of both.
    const order = [world.servers[0], ...world.workers, ...world.servers.slice(1)]
    for (const [build, root] of Object.entries({ today: ROOT, released: release })) {
      for (const [index, process] of order.entries()) {
        await process.stop('SIGTERM')
        process.root = root
        await process.start()
        await room.check(`${build}-${index}`)
      }
    }

    await run.checkOutcome()
    expect(run.problems).toEqual([])
    expect([...run.histories.values()].every(({ seen }) => seen.length > 100)).toBe(true)
    // Levels 50 and 60 are error and fatal.
    const complaints = world.children.flatMap(({ output }) => output.match(/^.*"level":[56]0,.*$/gm) ?? [])
    expect(complaints).toEqual([])
  },
)
