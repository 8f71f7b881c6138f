import { EncryptedDocument } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { Client, PROVIDERS } from './clients.js'
import { until } from './until.js'

/** The carrier is a document of Yjs 13. */
export const CARRIER_PROVIDERS = Object.keys(PROVIDERS).filter((name) => name !== 'Yjs 14')

/** A stock client in `carrier`, and the document that it carries. `copy` is a local copy of an earlier carrier. */
export class EncryptedClient {
  constructor(server, room, { key, oldKeys, readOnly, copy, ...options }) {
    const doc = new Y.Doc()
    if (copy) Y.applyUpdate(doc, copy)
    this.carrier = new Client(server, room, { doc, ...options })
    this.encrypted = new EncryptedDocument({ provider: this.carrier.provider, room, key, oldKeys, readOnly })
    this.doc = this.encrypted.doc
    this.text = this.doc.getText('text')
  }

  /** The `name` in each other client's presence. */
  get others() {
    const states = [...this.encrypted.awareness.getStates()].filter(([id]) => id !== this.doc.clientID)
    return states.flatMap(([, { name }]) => name ?? []).sort()
  }

  type(text) {
    this.text.insert(this.text.length, text)
  }

  untilText(expected) {
    return until(() => this.text.toString() === expected)
  }

  destroy() {
    this.doc.destroy()
    this.carrier.destroy()
  }
}

export async function joinEncrypted(cluster, server, room, options) {
  const client = new EncryptedClient(server, room, options)
  cluster.onStop(() => client.destroy())
  await client.encrypted.whenSynced()
  return client
}

/** The bytes of each item of a carrier. */
export const itemsOf = (carrier) =>
  [...carrier.share.keys()]
    .filter((root) => root.startsWith('e2ee:'))
    .flatMap((root) => carrier.getArray(root).toArray())

/** What a client reads from a carrier alone. */
export async function readCarrier(carrier, room, key, oldKeys) {
  const provider = { doc: carrier, synced: true, on() {}, off() {} }
  const encrypted = new EncryptedDocument({ provider, room, key, oldKeys, readOnly: true })
  try {
    await encrypted.whenSynced()
    return encrypted.doc
  } finally {
    encrypted.destroy()
  }
}
