/** When an idle worker looks for new rooms: as seldom as it can while still finding each before it is due. */
export class LookTimer {
  saveDelay = 0
  #lookedAt = -Infinity
  #isLooking = false

  /** All who ask in one turn of the event loop get the same answer. */
  isTimeToLook(pause: number): boolean {
    if (this.#isLooking) return true
    // Workers ask four times in a save delay.
    if (performance.now() - this.#lookedAt < Math.min(pause, this.saveDelay * 0.7)) return false
    this.#lookedAt = performance.now()
    setImmediate(() => (this.#isLooking = false))
    return (this.#isLooking = true)
  }
}
