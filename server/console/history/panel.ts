import { asDate } from '../formatting.ts'
import { button, make, reveal } from '../page.ts'
import { badgeOf } from './authors.ts'
import { dateOf, isVersion, titleOf, type Moment, type Timeline } from './timeline.ts'

export type Tab = 'changes' | 'versions'

interface Handlers {
  onTab: (tab: Tab) => Promise<void>
  onChoose: (moment: Moment) => Promise<void>
  onOlder: () => Promise<void>
  /** Missing if the person may not save a version. */
  onSave: (() => Promise<void>) | undefined
}

/** Lists the changes or the versions. */
export class Panel {
  readonly element: HTMLElement
  readonly #tabs: Record<Tab, HTMLElement>
  readonly #rows = make('div', '', 'moments')
  readonly #notice = make('p', '', 'notice')
  readonly #failure = make('p', '', 'notice danger')
  readonly #end = make('p', '', 'faint note')
  readonly #older: HTMLElement
  readonly #onChoose: Handlers['onChoose']
  /** Rows are kept while they stay the same, so that a refresh takes neither the focus nor a click away. */
  #drawn = new Map<string, HTMLElement>()
  #chosenId: string | undefined

  constructor({ onTab, onChoose, onOlder, onSave }: Handlers) {
    this.#onChoose = onChoose
    this.#tabs = {
      changes: button('Changes', () => onTab('changes')),
      versions: button('Versions', () => onTab('versions')),
    }
    this.#older = Object.assign(button('Show older', onOlder), { hidden: true })
    const save = onSave ? button('Save version', onSave) : ''
    const top = make('div', [make('div', Object.values(this.#tabs), 'switch'), save], 'bar')
    const list = make('div', [this.#failure, this.#notice, this.#rows, this.#older, this.#end], 'scroller')
    this.element = make('div', [top, list], 'timeline')
    this.#rows.addEventListener('keydown', (event) => this.#onKey(event))
  }

  draw(timeline: Timeline, tab: Tab, chosen: Moment | undefined): void {
    for (const [name, target] of Object.entries(this.#tabs)) target.ariaPressed = String(name === tab)
    const moments: Moment[] = timeline[tab]
    const rows = new Map<string, HTMLElement>()
    for (const [index, moment] of moments.entries()) {
      const key = JSON.stringify(moment)
      const row = this.#drawn.get(key) ?? this.#rowOf(moment)
      rows.set(key, row)
      row.ariaCurrent = String(moment.id === chosen?.id)
      // The list is one stop for the Tab key.
      row.tabIndex = (chosen ? moment.id === chosen.id : index === 0) ? 0 : -1
    }
    for (const [key, row] of this.#drawn) if (!rows.has(key)) row.remove()
    for (const [index, row] of [...rows.values()].entries())
      if (this.#rows.children[index] !== row) this.#rows.insertBefore(row, this.#rows.children[index] ?? null)
    this.#drawn = rows

    this.#notice.textContent = timeline.unavailable ?? ''
    this.#older.hidden = tab === 'versions' || !timeline.hasOlder
    this.#end.textContent = endOf(timeline, tab)
    if (chosen?.id !== this.#chosenId) reveal(this.#rows.querySelector('[aria-current=true]'))
    this.#chosenId = chosen?.id
  }

  showFailure(error: Error | void): void {
    this.#failure.textContent = error ? `This list may be out of date. ${error.message}` : ''
  }

  #rowOf(moment: Moment): HTMLElement {
    const row = button('', () => this.#onChoose(moment))
    if (isVersion(moment)) {
      row.append(
        titleOf(moment),
        make('small', [dateOf(moment), moment.authors.join(', ')].filter(Boolean).join(' · ')),
      )
    } else if (moment.unrecorded) {
      row.className = 'gap'
      row.append(
        titleOf(moment),
        make('small', `No history was kept from ${asDate(moment.from)} to ${asDate(moment.to)}`),
      )
    } else {
      const { inserted, deleted, restored } = moment
      const size = [restored && 'restored', inserted && `+${inserted}`, deleted && `−${deleted}`]
        .filter(Boolean)
        .join(' ')
      row.append(badgeOf(moment), make('small', [make('span', dateOf(moment)), make('span', size)]))
    }
    return row
  }

  #onKey(event: KeyboardEvent): void {
    const row = event.target as HTMLElement
    const next = {
      ArrowUp: row.previousElementSibling,
      ArrowDown: row.nextElementSibling,
      Home: this.#rows.firstElementChild,
      End: this.#rows.lastElementChild,
    }[event.key]
    if (!(next instanceof HTMLElement)) return
    event.preventDefault()
    next.focus()
    next.click()
  }
}

function endOf({ changes, versions, start, hasOlder, unavailable }: Timeline, tab: Tab): string {
  if (tab === 'versions')
    return versions.length > 0 ? '' : 'No versions yet. A version is a copy that is kept under a name.'
  if (hasOlder || unavailable) return ''
  if (start) return `History starts on ${asDate(start)}.`
  return changes.length > 0 ? '' : 'No changes yet.'
}
