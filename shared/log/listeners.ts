import type { Notice } from './log.ts'

type Listener = (notice: Notice) => void

/** Who in this process listens to which channel. */
export class Listeners {
  // Each list is replaced, not changed, so that a listener may unsubscribe while it is being called.
  readonly #byChannel = new Map<string, readonly Listener[]>()

  get size(): number {
    return this.#byChannel.size
  }

  channels(): string[] {
    return [...this.#byChannel.keys()]
  }

  has(channel: string): boolean {
    return this.#byChannel.has(channel)
  }

  add(channel: string, listener: Listener): void {
    this.#byChannel.set(channel, [listener].concat(this.#byChannel.get(channel) ?? []))
  }

  /** Says whether that was the channel's last listener. */
  remove(channel: string, listener: Listener): boolean {
    const others = this.#byChannel.get(channel)?.filter((other) => other !== listener) ?? []
    if (others.length === 0) return this.#byChannel.delete(channel)
    this.#byChannel.set(channel, others)
    return false
  }

  notifyAll(notice: Notice): void {
    for (const channel of this.channels()) this.notify(channel, notice)
  }

  notify(channel: string, notice: Notice): void {
    for (const listener of this.#byChannel.get(channel) ?? []) listener(notice)
  }
}
