import { Appender } from '../../shared/documents/appender.ts'
import type { ValidEdit } from '../../shared/documents/entry.ts'
import { LiveDocument, type DocumentListener } from '../../shared/documents/live-document.ts'
import { encodeChunks, encodeStateVector, type StateVector, type Update } from '../../shared/update/index.ts'
import type { Context } from '../context.ts'
import { FanOut } from './fan-out.ts'
import { Message, type Member } from './message.ts'
import { announce, hear, NewsType } from './news.ts'
import type { Peers } from './peers.ts'
import { Presence } from './presence.ts'

/** One document's people on this server. It holds no Y.Doc, and knows no protocol. */
export class Room implements DocumentListener {
  readonly name: string
  readonly document: LiveDocument
  readonly appender: Appender
  readonly presence: Presence
  readonly #context: Context
  readonly #peers: Peers
  /** Those who have been synced, and so follow the edits. */
  readonly #members = new Set<Member>()
  readonly #fanOut = new FanOut(this.#members)
  #hasSaidHello = false

  constructor(name: string, context: Context, peers: Peers) {
    this.name = name
    this.#context = context
    this.#peers = peers
    this.document = new LiveDocument(name, context, this)
    this.appender = new Appender(name, context)
    this.presence = new Presence({
      members: this.#members,
      tellOtherServers: (entries) => announce(context, name, NewsType.presence, entries),
    })
  }

  /** For the moment at which the member is sent a snapshot. */
  add(member: Member): void {
    if (this.#members.has(member)) return
    this.#members.add(member)
    this.presence.sendAllTo(member)
    // Not sooner: only a read makes sure of the subscription, without which the answers would be missed.
    if (!this.#hasSaidHello) this.#sayHello()
  }

  remove(member: Member): void {
    this.#members.delete(member)
    this.presence.removeOwner(member)
  }

  broadcastStateless(payload: Uint8Array): void {
    announce(this.#context, this.name, NewsType.stateless, payload)
    this.#sendToAll(new Message('stateless', [payload]))
  }

  close(): void {
    this.#fanOut.close()
    this.presence.close()
    this.appender.abandon()
    this.document.close()
  }

  onEdits(edits: ValidEdit[]): void {
    this.#fanOut.add(edits)
  }

  onMissed(update: Update): void {
    if (this.#members.size > 0) this.#sendToAll(new Message('update', encodeChunks(update)))
  }

  onDoubt(held: StateVector): void {
    const step1 = new Message('step1', [encodeStateVector(held)])
    for (const member of this.#members) member.askForEdits(step1)
  }

  onInterrupted(): void {
    this.#sayHello()
  }

  onBroadcast(message: Uint8Array): void {
    hear(this.#context, message, ({ type, server, body }) => {
      this.#peers.heardFrom(server)
      if (type === NewsType.hello) this.presence.sendOursToOtherServers()
      if (type === NewsType.presence) this.presence.receive(server, body)
      if (type === NewsType.stateless) this.#sendToAll(new Message('stateless', [body]))
    })
  }

  #sendToAll(message: Message): void {
    for (const member of this.#members) member.send(message)
  }

  #sayHello(): void {
    this.#hasSaidHello = true
    announce(this.#context, this.name, NewsType.hello)
    this.presence.sendOursToOtherServers()
  }
}
