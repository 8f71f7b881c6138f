import type { Update } from '../update/index.ts'
import type { Credits } from './credits.ts'

/** A document at one moment: its segments together with its unsaved entries. */
export interface Whole {
  generation: number
  /** False for a name that was never written to. */
  exists: boolean
  update: Update
  /** How much of it is only in the log. */
  unsavedBytes: number
  credits(): Credits
}
