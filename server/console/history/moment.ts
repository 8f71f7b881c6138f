import { Refusal, type Api } from '../api.ts'
import { attempt, make, reveal } from '../page.ts'
import { readRoots, type Source } from '../roots.ts'
import { badgeOf } from './authors.ts'
import { legendOf } from './marks.ts'
import { dateOf, isVersion, timeOf, titleOf, type Moment, type Timeline } from './timeline.ts'

/** What a moment can be compared with, beside any other. */
const OTHERS = { before: 'the one before', start: 'the start: who wrote what', now: 'now', nothing: 'nothing' }

/** The document at one moment, with what differs from another in its authors' colours. */
export class MomentPane {
  readonly #title = make('p', '', 'title')
  readonly #actions = make('div', '', 'bar actions')
  readonly #other = make('select')
  readonly #compare = make('label', ['Compare with', this.#other])
  readonly #legend = Object.assign(make('div', '', 'legend'), { role: 'status' })
  readonly #content = Object.assign(make('div', '', 'roots scroller'), { tabIndex: 0, role: 'document' })
  readonly element: HTMLElement
  readonly #api: Api
  readonly #timeline: Timeline
  readonly #asJson: () => boolean
  readonly #signal: AbortSignal
  #moment: Moment | undefined
  #isReading = false
  #isStale = false

  constructor(api: Api, timeline: Timeline, asJson: () => boolean, signal: AbortSignal) {
    this.#api = api
    this.#timeline = timeline
    this.#asJson = asJson
    this.#signal = signal
    const head = make(
      'div',
      [make('div', [this.#title, this.#actions], 'bar'), make('div', [this.#compare, this.#legend], 'bar')],
      'head',
    )
    this.element = Object.assign(make('div', [head, this.#content], 'moment'), { hidden: true })
    this.#other.addEventListener('change', () => attempt(() => this.read()))
  }

  show(moment: Moment, actions: HTMLElement[]): Promise<void> {
    this.#moment = moment
    this.element.hidden = false
    const isNamed = isVersion(moment) || moment.unrecorded
    this.#title.replaceChildren(
      isNamed ? make('bdi', titleOf(moment)) : badgeOf(moment),
      ' ',
      make('small', dateOf(moment)),
    )
    this.#actions.replaceChildren(...actions)
    this.#listOthers(moment)
    return this.read()
  }

  hide(): void {
    this.#moment = undefined
    this.element.hidden = true
    this.#content.replaceChildren()
    this.#legend.replaceChildren()
  }

  /** One read at a time, of the latest choice: a drag of the slider passes many moments, and each costs the server a load. */
  async read(): Promise<void> {
    this.#isStale = true
    if (this.#isReading) return
    this.#content.ariaBusy = String((this.#isReading = true))
    try {
      while (this.#isStale && this.#moment) {
        this.#isStale = false
        const { parts, note } = await this.#partsOf(this.#moment)
        if (!this.#moment) return
        this.#content.replaceChildren(...parts)
        const legend = legendOf(this.#content)
        this.#legend.replaceChildren(...(legend.length > 0 ? legend : [make('small', note)]))
        reveal(this.#content.querySelector('.change'))
      }
    } catch (error) {
      // Or another moment's content would stand under this one's name.
      this.#content.replaceChildren()
      this.#legend.replaceChildren()
      throw error
    } finally {
      this.#content.ariaBusy = String((this.#isReading = false))
    }
  }

  async #partsOf(moment: Moment): Promise<{ parts: HTMLElement[]; note: string }> {
    const at = isVersion(moment) ? { version: moment.id } : { at: moment.id }
    const source: Source = { api: this.#api, at, asJson: this.#asJson() }
    this.#compare.hidden = source.asJson || this.#timeline.unavailable !== undefined
    let note = ''
    try {
      const diff = this.#compare.hidden ? undefined : this.#diffOf(moment)
      if (diff) return { parts: await readRoots({ ...source, diff }, this.#signal), note: 'No text differs.' }
    } catch (error) {
      // A version outlives the history around it.
      if (!(error instanceof Refusal && error.code === 'no-history')) throw error
      note = `These cannot be compared. ${error.message}`
    }
    return { parts: await readRoots(source, this.#signal), note }
  }

  #diffOf(moment: Moment): Source['diff'] {
    const { changes, versions } = this.#timeline
    const { value } = this.#other
    if (value === 'nothing') return undefined
    if (value === 'now') return { from: moment.id }
    if (value === 'start') return { to: moment.id }
    if (value === 'before') return { from: this.#timeline.before(moment)?.id, to: moment.id }
    const other = [...changes, ...versions].find(({ id }) => id === value)!
    const own: Moment[] = isVersion(moment) ? versions : changes
    const index = own.findIndex(({ id }) => id === moment.id)
    // Two changes can end in one millisecond.
    const isOlder = own.includes(other) ? own.indexOf(other) > index : timeOf(other) < timeOf(moment)
    return isOlder ? { from: other.id, to: moment.id } : { from: moment.id, to: other.id }
  }

  #listOthers(moment: Moment): void {
    const { value } = this.#other
    const groups = Object.entries({ Versions: this.#timeline.versions, Changes: this.#timeline.changes })
    this.#other.replaceChildren(
      ...Object.entries(OTHERS).map(([id, label]) => new Option(label, id)),
      ...groups
        .filter(([, moments]) => moments.length > 0)
        .map(([label, moments]) =>
          Object.assign(
            make(
              'optgroup',
              moments.map((other) => optionOf(other, moment)),
            ),
            { label },
          ),
        ),
    )
    this.#other.value = value
    if (this.#other.selectedIndex < 0) this.#other.value = 'before'
  }
}

function optionOf(other: Moment, shown: Moment): HTMLElement {
  return Object.assign(new Option(`${dateOf(other)} · ${titleOf(other)}`, other.id), {
    disabled: other.id === shown.id,
  })
}
