import type { Chunks } from '../../shared/bytes/writer.ts'
import type { Pass } from '../auth/access.ts'
import { Message } from '../rooms/message.ts'
import { Session, type Client } from '../rooms/session.ts'
import type { Line } from '../sockets/line.ts'
import type { Incoming } from './yjs-messages.ts'

/** Presence that names nobody. */
const KEEP_ALIVE = new Message('presence', [Uint8Array.of(0)])

/** One room on one socket. It holds messages back until there is a pass, then feeds them to a session. */
export abstract class Channel implements Client {
  protected readonly line: Line
  protected readonly room: string
  protected session: Session | undefined
  /** Whether the client has been sent its first step 2. */
  protected isSynced = false
  #waiting: Incoming[] = []
  #isEnded = false

  constructor(line: Line, room: string) {
    this.line = line
    this.room = room
  }

  abstract refuse(error: unknown): void
  abstract onAccessChanged(): void
  abstract onExpiring(): void
  protected abstract frame(message: Message): Chunks
  protected abstract acknowledge(isKept: boolean): void

  protected get isEnded(): boolean {
    return this.#isEnded
  }

  admitWith(token: string | undefined): void {
    this.line
      .passFor(this.room, token)
      .then((pass) => this.admit(pass))
      .catch((error: unknown) => this.refuse(error))
  }

  /** Opens the session, or lets it go on under a new pass. */
  admit(pass: Pass): void {
    if (this.#isEnded) return
    if (this.session) return this.session.renew(pass)
    this.session = new Session(this.room, pass, this, this.line)
    this.onAccessChanged()
    for (const message of this.#takeWaiting()) this.receive(message)
  }

  receive(message: Incoming): void {
    const { session } = this
    const { intake } = this.line.socket
    const { type, body } = message
    if (this.#isEnded) return
    if (!session) {
      intake.begin(body.length)
      this.#waiting.push(message)
    } else if (type === 'presence') {
      this.#tryTo(() => session.setPresence(body))
    } else {
      void this.#handle(session, message)
    }
  }

  send(message: Message): void {
    if (this.#isEnded) return
    const isFirstSync = message.type === 'step2' && !this.isSynced
    this.line.socket.write(this.frame(message), isFirstSync)
    this.isSynced ||= isFirstSync
  }

  keepAlive(): void {
    this.send(KEEP_ALIVE)
  }

  end(): void {
    if (this.#isEnded) return
    this.#isEnded = true
    this.#takeWaiting()
    this.session?.close()
  }

  async #handle(session: Session, { type, body }: Incoming): Promise<void> {
    const { intake } = this.line.socket
    intake.begin(body.length)
    try {
      if (type === 'step1') await session.sync(body)
      else if (type === 'query-presence') session.sendPresence()
      else this.acknowledge(await session.write(body, { isStep2: type === 'step2' }))
    } catch (error) {
      this.refuse(error)
    }
    intake.end(body.length)
  }

  #tryTo(work: () => void): void {
    try {
      work()
    } catch (error) {
      this.refuse(error)
    }
  }

  #takeWaiting(): Incoming[] {
    const waiting = this.#waiting.splice(0)
    for (const { body } of waiting) this.line.socket.intake.end(body.length)
    return waiting
  }
}
