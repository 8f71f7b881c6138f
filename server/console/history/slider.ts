import { make } from '../page.ts'
import { inColorOf } from './authors.ts'
import { dateOf, isVersion, titleOf, type Moment } from './timeline.ts'

/** A step for each moment, oldest first, and a last one for now. Above each is a bar: its author's colour, its size. */
export class Slider {
  readonly #input = Object.assign(make('input'), { type: 'range', min: '0', ariaLabel: 'Moment' })
  readonly #bars = make('div', '', 'bars')
  readonly #oldest = make('small')
  readonly element = make('div', [this.#bars, this.#input, this.#oldest, make('small', 'Now')], 'slider')
  #steps: Moment[] = []

  constructor(onChoose: (moment: Moment | undefined) => void) {
    this.element.hidden = true
    this.#input.addEventListener('input', () => onChoose(this.#steps[this.#input.valueAsNumber]))
  }

  /** `moments` are newest first. */
  draw(moments: Moment[], chosen: Moment | undefined): void {
    const steps = (this.#steps = moments.toReversed())
    const index = steps.findIndex(({ id }) => id === chosen?.id)
    this.element.hidden = steps.length === 0
    this.#input.max = String(steps.length)
    this.#input.valueAsNumber = index < 0 ? steps.length : index
    this.#input.ariaValueText = chosen ? `${titleOf(chosen)}, ${dateOf(chosen)}` : 'Now'
    this.#oldest.textContent = steps[0] ? dateOf(steps[0]) : ''
    this.#bars.style.setProperty('--steps', String(steps.length))
    this.#bars.replaceChildren(...steps.map((step, at) => barOf(step, at, index >= 0 && at > index)))
  }
}

function barOf(moment: Moment, index: number, isLater: boolean): HTMLElement {
  const bar = make('i', '', isLater ? 'later' : '')
  bar.style.setProperty('--step', String(index))
  if (isVersion(moment)) return bar
  // A thousand characters fill the height.
  bar.style.height = `${Math.min(100, 16 + 28 * Math.log10(1 + moment.inserted + moment.deleted))}%`
  return inColorOf(moment.user, bar)
}
