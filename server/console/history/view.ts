import type { Api } from '../api.ts'
import { attempt, button } from '../page.ts'
import { deleteVersion, renameVersion, restore, saveVersion, undo } from './actions.ts'
import { MomentPane } from './moment.ts'
import { Panel, type Tab } from './panel.ts'
import { Slider } from './slider.ts'
import { isVersion, Timeline, type Moment, type Version } from './timeline.ts'

const LEAST_PAUSE = 1000
const LONGEST_PAUSE = 15_000
/** So that following a long history takes about a tenth of the time of a server's thread. */
const PAUSE_PER_READ = 9

interface Options {
  mayWrite: boolean
  isAdmin: boolean
  /** Ends the view, and takes it off the page. */
  signal: AbortSignal
  asJson?: () => boolean
  /** The page shows the live document itself, and hides it while `moment` is shown. */
  onSwitch: (isLive: boolean) => void
}

/** A document's changes and versions, for the console and the demo editor. The page gives its three elements a place. */
export class HistoryView {
  readonly moment: HTMLElement
  readonly slider: HTMLElement
  readonly panel: HTMLElement
  readonly #api: Api
  readonly #options: Options
  readonly #timeline: Timeline
  readonly #pane: MomentPane
  readonly #slider: Slider
  readonly #panel: Panel
  /** Unset until the person picks one. */
  #tab: Tab | undefined
  #chosen: Moment | undefined
  #isStale = false
  #isRefreshing = false

  constructor(api: Api, options: Options) {
    const { mayWrite, signal, asJson = () => false } = options
    this.#api = api
    this.#options = options
    this.#timeline = new Timeline(api, mayWrite, signal)
    this.#pane = new MomentPane(api, this.#timeline, asJson, signal)
    this.#slider = new Slider((moment) => attempt(() => this.#choose(moment)))
    this.#panel = new Panel({
      onTab: (tab) => this.#showTab(tab),
      onChoose: (moment) => this.#choose(moment),
      onOlder: () => this.#timeline.readOlder().then(() => this.#draw()),
      onSave: mayWrite ? () => this.#save() : undefined,
    })
    this.moment = this.#pane.element
    this.slider = this.#slider.element
    this.panel = this.#panel.element
    this.#draw()

    addEventListener('keydown', (event) => this.#onKey(event), { signal })
    signal.addEventListener('abort', () => [this.moment, this.slider, this.panel].forEach((part) => part.remove()))
  }

  get isLive(): boolean {
    return this.#chosen === undefined
  }

  redraw(): Promise<void> {
    return this.#pane.read()
  }

  /** Call it on every edit. While a moment is shown the lists stay as they are, so that the slider's steps do not move. */
  refreshSoon(): void {
    this.#isStale = true
    if (this.#isRefreshing) return
    this.#isRefreshing = true
    void this.#refreshWhileStale()
  }

  async #refreshWhileStale(): Promise<void> {
    while (this.#isStale && this.isLive && !this.#options.signal.aborted) {
      this.#isStale = false
      const start = performance.now()
      // Nobody asked for this read, so its failure is told in the list, until another succeeds.
      this.#panel.showFailure(await this.#timeline.refresh().catch((error: Error) => error))
      this.#draw()
      const pause = Math.min(LONGEST_PAUSE, Math.max(LEAST_PAUSE, PAUSE_PER_READ * (performance.now() - start)))
      await new Promise((resolve) => setTimeout(resolve, pause))
    }
    this.#isRefreshing = false
  }

  get #shownTab(): Tab {
    return this.#tab ?? (this.#timeline.unavailable ? 'versions' : 'changes')
  }

  #draw(): void {
    this.#slider.draw(this.#timeline[this.#shownTab], this.#chosen)
    this.#panel.draw(this.#timeline, this.#shownTab, this.#chosen)
  }

  async #showTab(tab: Tab): Promise<void> {
    if (tab === this.#shownTab) return
    this.#tab = tab
    await this.#choose(undefined)
  }

  async #choose(moment: Moment | undefined): Promise<void> {
    const hadFocus = this.moment.contains(document.activeElement)
    this.#chosen = moment
    this.#draw()
    this.#options.onSwitch(!moment)
    if (!moment) {
      this.#pane.hide()
      if (hadFocus) this.slider.querySelector('input')!.focus({ preventScroll: true })
      return this.refreshSoon()
    }
    // The change before it is needed to tell what this one did.
    if (moment.id === this.#timeline.changes.at(-1)?.id && this.#timeline.hasOlder) {
      await this.#timeline.readOlder()
      this.#draw()
    }
    if (this.#chosen === moment) await this.#pane.show(moment, this.#actionsFor(moment))
  }

  #actionsFor(moment: Moment): HTMLElement[] {
    const { mayWrite, isAdmin, signal } = this.#options
    const action = (label: string, act: () => Promise<boolean>, className?: string): HTMLButtonElement =>
      button(label, () => act().then((isDone) => (isDone ? this.#showPresent() : undefined)), className)
    const actions = [button('Back to now', () => this.#choose(undefined))]
    if (isVersion(moment)) {
      if (mayWrite) actions.push(button('Rename', () => this.#rename(moment)))
      if (isAdmin) actions.push(action('Delete', () => deleteVersion(this.#api, moment, signal), 'danger'))
    } else if (isAdmin && !moment.unrecorded) {
      actions.push(
        action('Undo their changes', () => undo(this.#api, moment, this.#timeline.before(moment)?.id, signal)),
      )
    }
    if (isAdmin) actions.push(action('Restore', () => restore(this.#api, moment, signal), 'primary'))
    return actions
  }

  async #save(): Promise<void> {
    const change = this.#chosen && !isVersion(this.#chosen) ? this.#chosen : undefined
    if (!(await saveVersion(this.#api, change, this.#options.signal))) return
    this.#tab = 'versions'
    await this.#showPresent()
  }

  async #rename(version: Version): Promise<void> {
    if (!(await renameVersion(this.#api, version, this.#options.signal))) return
    await this.#timeline.refresh()
    await this.#choose(this.#timeline.versions.find(({ id }) => id === version.id))
  }

  async #showPresent(): Promise<void> {
    await this.#timeline.refresh()
    await this.#choose(undefined)
  }

  #onKey({ key }: KeyboardEvent): void {
    if (key === 'Escape' && !this.isLive && !document.querySelector('dialog')) attempt(() => this.#choose(undefined))
  }
}
