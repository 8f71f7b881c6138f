import { EventEmitter } from 'node:events'
import { onTestFinished } from 'vitest'
import { EncryptedDocument } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { diff, decodeStateVector, encode, fold, merge, scan } from '../../dist/shared/update/index.js'
import { docOf } from '../support/documents.js'
import { itemsOf, readCarrier } from '../support/encrypted.js'

/** A room as yrelay keeps it, merged and folded as bytes, whose messages move only when the test says so. */
export class ManualRoom {
  name = 'room'
  stored = Uint8Array.of(0, 0)

  get items() {
    return itemsOf(docOf(this.stored))
  }

  append(update) {
    this.stored = fold(encode(merge([scan(this.stored), scan(update)])))
  }

  /** Edits the carrier as a client without a key would. */
  tamper(edit) {
    const carrier = docOf(this.stored)
    edit(carrier)
    this.append(Y.encodeStateAsUpdate(carrier))
  }

  client(key, options) {
    const client = new ManualClient(this, key, options)
    onTestFinished(() => client.doc.destroy())
    return client
  }

  join(key, options) {
    return this.client(key, options).sync()
  }

  /** The text that a newcomer reads. */
  async read(key) {
    return (await readCarrier(docOf(this.stored), this.name, key)).getText('text').toString()
  }
}

class ManualClient {
  #room
  /** What the provider has yet to send. */
  #unsent = []

  constructor(room, key, { copy, ...options } = {}) {
    this.#room = room
    this.provider = Object.assign(new EventEmitter(), { doc: new Y.Doc(), synced: false })
    this.provider.doc.on('update', (update, origin) => origin !== this.provider && this.#unsent.push(update))
    this.encrypted = new EncryptedDocument({ provider: this.provider, room: room.name, key, ...options })
    this.doc = this.encrypted.doc
    this.text = this.doc.getText('text')
    if (copy) Y.applyUpdate(this.provider.doc, copy)
  }

  get hasWritten() {
    return this.#unsent.length > 0
  }

  get copy() {
    return Y.encodeStateAsUpdate(this.provider.doc)
  }

  async type(text) {
    this.text.insert(this.text.length, text)
    await this.encrypted.flush()
    return this
  }

  send(count = Infinity) {
    const updates = this.#unsent.splice(0, count)
    if (updates.length > 0) this.#room.append(Y.mergeUpdates(updates))
  }

  /** As a log that lost its end would. */
  loseUnsent() {
    this.#unsent = []
  }

  receive() {
    const held = decodeStateVector(Y.encodeStateVector(this.provider.doc))
    Y.applyUpdate(this.provider.doc, encode(diff(scan(this.#room.stored), held)), this.provider)
    this.#setSynced(true)
  }

  async sync() {
    await this.encrypted.flush()
    this.send()
    this.receive()
    await this.encrypted.flush()
    this.send()
    return this
  }

  goOffline() {
    this.#setSynced(false)
  }

  #setSynced(synced) {
    this.provider.synced = synced
    this.provider.emit('sync')
  }
}
