import { Appender } from '../../shared/live/appender.ts'
import type { ValidEdit } from '../../shared/log/entry.ts'
import { LiveDocument, type DocumentListener } from '../../shared/live/live-document.ts'
import { encodeChunks, encodeStateVector, type StateVector, type Update } from '../../shared/update/index.ts'
import type { Context } from '../context.ts'
import { reportDrop } from '../../shared/drops.ts'
import { deleted } from '../../shared/errors.ts'
import { giveInitialContent } from './initial-content.ts'
import { FanOut } from './fan-out.ts'
import { Journal } from './journal.ts'
import type { Member } from './member.ts'
import { Message } from './message.ts'
import { announce, announceInTurn, hear, isBackedUp, NewsType } from '../../shared/live/news.ts'
import type { Attendee } from '../../shared/live/roll-call.ts'
import type { Peers } from './peers.ts'
import { Presence } from './presence.ts'
import { answerRollCall } from './roll-call.ts'

/** One document's people on this server. It holds no Y.Doc, and knows no protocol. */
export class Room implements DocumentListener {
  readonly name: string
  readonly document: LiveDocument
  readonly #context: Context
  readonly #peers: Peers
  /** Those who have been synced, and so follow the edits. */
  readonly #members = new Set<Member>()
  /** Those who have access but have not been synced. They can write, and may be in the middle of a load. */
  #arriving: Set<Member> | undefined
  // Most rooms are idle, so these are made when they are first needed.
  #appender: Appender | undefined
  #presence: Presence | undefined
  #fanOut: FanOut | undefined
  #journal: Journal | undefined
  #preparing: Promise<void> | undefined
  #isPrepared: boolean
  #hasSaidHello = false

  constructor(name: string, context: Context, peers: Peers) {
    this.name = name
    this.#context = context
    this.#peers = peers
    this.document = new LiveDocument(name, context, this)
    this.#isPrepared = !context.hooks.initialContent
  }

  get appender(): Appender {
    return (this.#appender ??= new Appender(this.name, this.#context))
  }

  get presence(): Presence {
    return (this.#presence ??= new Presence({
      members: this.#members,
      tellMembers: (messages, owner) => {
        const followsEdit = owner !== undefined && this.#appender?.endsWith(owner.source) === true
        this.#outgoing.addPresence(messages, owner, followsEdit)
      },
      tellOtherServers: (entries) => announceInTurn(this.#context, this.name, NewsType.presence, entries),
      onDrop: (cause, count) => reportDrop(this.#context, this.name, cause, count),
    }))
  }

  /** For what has nothing to do while nobody has been present. */
  get presenceIfAny(): Presence | undefined {
    return this.#presence
  }

  /** There is one only while clients poll. */
  get journal(): Journal | undefined {
    return this.#journal
  }

  /** For a moment at which a polling client has all that was delivered. */
  openJournal(): Journal {
    return (this.#journal ??= new Journal())
  }

  closeJournal(): void {
    this.#journal = undefined
  }

  get isPrepared(): boolean {
    return this.#isPrepared
  }

  /** Resolves once the document has its starting content, if it is to get any. */
  async prepare(user: string): Promise<void> {
    if (this.#isPrepared) return
    await (this.#preparing ??= giveInitialContent(this.#context, this, user).finally(
      () => (this.#preparing = undefined),
    ))
    this.#isPrepared = true
  }

  /** For the moment at which the member is given access. */
  expect(member: Member): void {
    ;(this.#arriving ??= new Set()).add(member)
  }

  /** For the moment at which the member is sent a snapshot. */
  add(member: Member): void {
    if (this.#members.has(member)) return
    this.#members.add(member)
    this.#stopExpecting(member)
    this.#presence?.sendAllTo(member)
    // Not sooner: only a read makes sure of the subscription, without which the answers would be missed.
    if (!this.#hasSaidHello) this.#sayHello()
  }

  remove(member: Member): void {
    this.#members.delete(member)
    this.#stopExpecting(member)
    this.#presence?.removeOwner(member)
  }

  /** Gives a promise if it has to wait for its turn. The members here wait too, since a burst would put them behind. */
  broadcastStateless(payload: Uint8Array): Promise<void> | undefined {
    const [context, { name }] = [this.#context, this]
    if (isBackedUp(context, name, NewsType.stateless)) return void reportDrop(context, name, 'too-many-broadcasts')
    const deliver = (): void => this.#sendToAll(new Message('stateless', [payload]))
    const turn = announceInTurn(context, name, NewsType.stateless, payload)
    if (!turn) deliver()
    return turn?.then(deliver)
  }

  /** Who is connected to this server, with or without presence. */
  attendees(): Attendee[] {
    const connected = [...this.#members, ...(this.#arriving ?? [])].filter(({ isAway }) => !isAway)
    const users = new Set(connected.flatMap(({ user }) => user || []))
    return [...Array.from(users, (user) => ({ user, entries: [] })), ...(this.#presence?.attendees() ?? [])]
  }

  close(): void {
    this.#presence?.close()
    this.#fanOut?.flush()
    this.#appender?.abandon()
    this.document.close()
  }

  onEdits(edits: ValidEdit[]): void {
    this.#journal?.addEdits(edits, this.document.position)
    if (this.#members.size > 0) this.#outgoing.addEdits(edits)
  }

  onMissed(update: Update): void {
    this.#journal?.addMissed(update)
    if (this.#members.size > 0) this.#sendToAll(new Message('update', encodeChunks(update)))
  }

  onDoubt(held: StateVector): void {
    this.#journal?.addDoubt()
    const step1 = new Message('step1', [encodeStateVector(held)])
    for (const member of this.#members) member.askForEdits(step1)
  }

  onDeleted(): void {
    // What waits must not reach someone who joins the next document of this name.
    this.#fanOut?.flush()
    this.closeJournal()
    for (const member of [...this.#members]) member.refuse(deleted())
  }

  onInterrupted(): void {
    this.#sayHello()
  }

  onBroadcast(message: Uint8Array): void {
    hear(this.#context, message, ({ type, server, body }) => {
      this.#peers.heardFrom(server)
      if (type === NewsType.hello && body.length === 0) this.#presence?.sendOursToOtherServers()
      if (type === NewsType.hello && body.length > 0) void answerRollCall(this.#context, this)
      if (type === NewsType.presence) this.presence.receive(server, body)
      if (type === NewsType.recheck)
        for (const member of [...this.#members, ...(this.#arriving ?? [])]) member.recheck()
      if (type === NewsType.stateless) this.#sendToAll(new Message('stateless', [body]))
    })
  }

  get #outgoing(): FanOut {
    return (this.#fanOut ??= new FanOut(this.#members))
  }

  #stopExpecting(member: Member): void {
    if (this.#arriving?.delete(member) && this.#arriving.size === 0) this.#arriving = undefined
  }

  #sendToAll(message: Message): void {
    this.#fanOut?.flush()
    for (const member of this.#members) member.send([message])
  }

  #sayHello(): void {
    this.#hasSaidHello = true
    announce(this.#context, this.name, NewsType.hello)
    this.#presence?.sendOursToOtherServers()
  }
}
