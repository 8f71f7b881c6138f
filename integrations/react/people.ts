import type { HocuspocusProvider } from '@hocuspocus/provider'
import { ACTIVITIES, type Activity } from './activity.ts'

type Awareness = NonNullable<HocuspocusProvider['awareness']>

export interface Person<State> {
  clientId: number
  isSelf: boolean
  activity: Activity
  /** Whatever that client has set. Nothing checks it. */
  state: Partial<State>
}

/** A room's awareness, as a list that is replaced when it changes. */
export class People {
  list: Person<object>[]
  readonly #awareness: Awareness
  /** By the hook that reported it. */
  readonly #activities = new Map<object, Activity>()

  constructor(awareness: Awareness, onChange: () => void) {
    this.#awareness = awareness
    this.list = this.#read()
    awareness.on('change', () => {
      this.list = this.#read()
      onChange()
    })
  }

  enter(): void {
    if (this.#awareness.getLocalState() === null) this.#awareness.setLocalState({})
  }

  leave(): void {
    if (this.#awareness.getLocalState() !== null) this.#awareness.setLocalState(null)
  }

  /** Keeps the other fields, such as an editor's cursor. */
  setOwn(fields: object): void {
    this.#awareness.setLocalState({ ...this.#awareness.getLocalState(), ...fields })
  }

  /** Of several elements on one document, the most active one counts. */
  setActivity(reporter: object, activity: Activity | undefined): void {
    if (activity) this.#activities.set(reporter, activity)
    else this.#activities.delete(reporter)
    const reported = new Set(this.#activities.values())
    const most = ACTIVITIES.find((each) => reported.has(each))
    if (most !== this.#awareness.getLocalState()?.activity) this.setOwn({ activity: most })
  }

  #read(): Person<object>[] {
    return Array.from(this.#awareness.getStates(), ([clientId, { activity, ...state }]) => ({
      clientId,
      isSelf: clientId === this.#awareness.clientID,
      activity: ACTIVITIES.find((each) => each === activity) ?? 'viewing',
      state,
    }))
  }
}
