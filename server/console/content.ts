import { repeat, type Api } from './api.ts'
import { watchChanges } from './changes.ts'
import { HistoryView } from './history/view.ts'
import { element, onClick, showProblem } from './page.ts'
import { readRoots } from './roots.ts'

const LEAST_PAUSE = 200
/** So that watching a large document takes at most a tenth of the time of a server's thread. */
const PAUSE_PER_READ = 9
/** One slow read, as on a server that has just started, must not leave the page stale for long. */
const LONGEST_PAUSE = 5000

/** Shows a document live, or at a moment of its history, as it reads or as JSON. */
export class ContentView {
  readonly #api: Api
  readonly #signal: AbortSignal
  readonly #history: HistoryView
  #asJson = false
  /** Counts the reads, so that a slow one does not draw over a later one. */
  #reads = 0

  constructor(api: Api, signal: AbortSignal) {
    this.#api = api
    this.#signal = signal
    this.#history = this.#addHistory()
    element('content').replaceChildren()
    this.#setView(false)
    for (const [id, asJson] of [
      ['as-text', false],
      ['as-json', true],
    ] as const) {
      onClick(element(id), signal, () => {
        this.#setView(asJson)
        return this.#history.isLive ? this.#draw() : this.#history.redraw()
      })
    }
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

  #addHistory(): HistoryView {
    const showLive = (isLive: boolean): boolean => (element('content').hidden = element('status').hidden = !isLive)
    const history = new HistoryView(this.#api, {
      mayWrite: true,
      isAdmin: true,
      signal: this.#signal,
      asJson: () => this.#asJson,
      onSwitch: (isLive) => {
        showLive(isLive)
        // On a phone, the lists are below the content.
        if (element('viewer').getBoundingClientRect().top < 0) element('viewer').scrollIntoView()
        if (isLive) this.#draw().catch(showProblem)
      },
    })
    showLive(true)
    element('viewer').append(history.moment, history.slider)
    element('history').append(history.panel)
    return history
  }

  async #followOnce(): Promise<void> {
    const stream = new AbortController()
    try {
      const changes = await watchChanges(this.#api, AbortSignal.any([this.#signal, stream.signal]))
      while (await changes.next()) {
        const start = performance.now()
        if (this.#history.isLive) await this.#draw()
        this.#history.refreshSoon()
        showStatus('Live')
        const pause = Math.min(Math.max(LEAST_PAUSE, PAUSE_PER_READ * (performance.now() - start)), LONGEST_PAUSE)
        await new Promise((resolve) => setTimeout(resolve, pause))
      }
    } finally {
      stream.abort()
    }
    if (!this.#signal.aborted) showStatus('Not live')
  }

  async #draw(): Promise<void> {
    const read = ++this.#reads
    const parts = await readRoots({ api: this.#api, asJson: this.#asJson }, this.#signal)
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
