import { repeat } from './api.ts'
import { watchChanges } from './changes.ts'
import { element, onClick } from './page.ts'
import { readRoots } from './roots.ts'

const LEAST_PAUSE = 200
/** So that watching a large document takes at most a tenth of the time of a server's thread. */
const PAUSE_PER_READ = 9

/** Shows a document live, or one of its versions, as it reads or as JSON. */
export class ContentView {
  readonly #room: string
  readonly #signal: AbortSignal
  #version: string | undefined
  #asJson = false
  /** Counts the reads, so that a slow one does not draw over a later one. */
  #reads = 0

  constructor(room: string, signal: AbortSignal) {
    this.#room = room
    this.#signal = signal
    element('content').replaceChildren()
    this.#setView(false)
    for (const [id, asJson] of [
      ['as-text', false],
      ['as-json', true],
    ] as const) {
      onClick(element(id), signal, () => {
        this.#setView(asJson)
        return this.#draw()
      })
    }
  }

  /** Without a version, it shows the live document again. */
  show(version: string | undefined): Promise<void> {
    this.#version = version
    element('content').replaceChildren()
    return this.#draw()
  }

  /** Reads the document again whenever it has changed. */
  async follow(): Promise<void> {
    showStatus('Loading')
    await repeat(
      this.#signal,
      () => this.#followOnce(),
      () => showStatus('Not live'),
    )
  }

  async #followOnce(): Promise<void> {
    const stream = new AbortController()
    try {
      const changes = await watchChanges(this.#room, AbortSignal.any([this.#signal, stream.signal]))
      while (await changes.next()) {
        const start = performance.now()
        if (this.#version === undefined) await this.#draw()
        showStatus('Live')
        const pause = Math.max(LEAST_PAUSE, PAUSE_PER_READ * (performance.now() - start))
        await new Promise((resolve) => setTimeout(resolve, pause))
      }
    } finally {
      stream.abort()
    }
    if (!this.#signal.aborted) showStatus('Not live')
  }

  async #draw(): Promise<void> {
    const read = ++this.#reads
    const parts = await readRoots({ room: this.#room, version: this.#version, asJson: this.#asJson }, this.#signal)
    if (read === this.#reads) element('content').replaceChildren(...parts)
  }

  #setView(asJson: boolean): void {
    this.#asJson = asJson
    element('as-text').ariaPressed = String(!asJson)
    element('as-json').ariaPressed = String(asJson)
  }
}

function showStatus(state: string): void {
  element('status').textContent = element('status').dataset.state = state
}
