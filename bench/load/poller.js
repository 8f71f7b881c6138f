import { randomUUID } from 'node:crypto'
import { Agent, request } from 'node:http'
import { decodeReply, encodeRequest, NOTHING } from '../../dist/integrations/client/wire.js'
import { encode, merge, scan } from '../../dist/shared/update/index.js'

const POLL_TIME = 25_000
const NO_STATE = Uint8Array.of(0)

/** As `LightSocket`, but it makes the requests that `HttpProvider` makes. Each goes to the next of `urls`. */
export class LightPoller {
  onUpdate
  onPresence
  #agent = new Agent({ keepAlive: true })
  #urls
  #turn
  #headers
  #onLost
  #generation
  #receipt = NOTHING
  #updates = []
  #presence = NOTHING
  #isSending = false
  #isClosing = false

  static async join({ url, urls, token }, room, { self = 0, onLost }) {
    const client = new LightPoller()
    client.#urls = urls.map((each) => `${each.replace(/^ws/, 'http')}/api/v1/docs/${encodeURIComponent(room)}/sync`)
    client.#turn = urls.indexOf(url)
    client.#headers = { 'yrelay-client': randomUUID(), ...(token && { authorization: `Bearer ${token}` }) }
    client.#onLost = (error) => client.#isClosing || onLost(error)
    client.#follow(await client.#sync(NOTHING), self).catch(client.#onLost)
    return client
  }

  sendUpdate(update) {
    this.#updates.push(update)
    this.#send().catch(this.#onLost)
  }

  sendPresence(entries) {
    this.#presence = entries
    this.#send().catch(this.#onLost)
  }

  close() {
    this.#isClosing = true
    this.#agent.destroy()
  }

  async #sync(cursor) {
    const reply = await this.#post(encodeRequest('sync', this.#generation ?? 0, cursor, NO_STATE))
    this.#generation = reply.generation
    return reply
  }

  async #follow(reply, self) {
    while (!this.#isClosing) {
      for (const update of reply.updates) this.onUpdate?.(update)
      if (reply.presence.length > 0) this.onPresence?.(reply.presence)
      const { cursor } = reply
      reply = await this.#post(encodeRequest('poll', this.#generation, cursor, this.#receipt, POLL_TIME, self))
      if (reply.mustSync) reply = await this.#sync(cursor)
    }
  }

  async #send() {
    if (this.#isSending) return
    this.#isSending = true
    await Promise.resolve()
    while (this.#updates.length + this.#presence.length > 0) {
      const [updates, presence] = [this.#updates.splice(0), this.#presence]
      this.#presence = NOTHING
      const update = updates.length > 1 ? encode(merge(updates.map(scan))) : (updates[0] ?? NOTHING)
      const { receipt } = await this.#post(encodeRequest('update', this.#generation, update, presence))
      if (receipt.length > 0) this.#receipt = receipt
    }
    this.#isSending = false
  }

  async #post(body) {
    const url = this.#urls[this.#turn++ % this.#urls.length]
    const response = await new Promise((resolve, reject) =>
      request(url, { method: 'POST', agent: this.#agent, headers: this.#headers }, resolve)
        .on('error', reject)
        .end(body),
    )
    const bytes = Buffer.concat(await response.toArray())
    if (response.statusCode !== 200) throw new Error(`A request to ${url} was refused: ${bytes}`)
    return decodeReply(bytes)
  }
}
