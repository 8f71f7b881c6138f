import { callApp } from '../browser/call-app.ts'

export class Emitter<Events> {
  readonly #listeners = new Map<keyof Events, Set<(value: never) => void>>()

  on<Name extends keyof Events>(name: Name, listener: (value: Events[Name]) => void): this {
    this.#listeners.set(name, (this.#listeners.get(name) ?? new Set()).add(listener))
    return this
  }

  off<Name extends keyof Events>(name: Name, listener: (value: Events[Name]) => void): this {
    this.#listeners.get(name)?.delete(listener)
    return this
  }

  protected emit<Name extends keyof Events>(name: Name, value: Events[Name]): void {
    for (const listener of [...(this.#listeners.get(name) ?? [])]) {
      callApp(() => listener(value as never))
    }
  }
}
