import { randomUUID } from 'node:crypto'
import type { Backends } from '../shared/backends.ts'
import { decodeJson, encodeJson } from '../shared/bytes/json.ts'
import type { Log, Schedule } from '../shared/log/log.ts'
import { CrashGuard, isLarge, type Activity } from './crash-guard.ts'
import type { Visitor } from './visit.ts'

const FORMAT_VERSION = 1

export interface ChoreEvent {
  /** The same each time that it is tried. */
  id: string
  type: 'saved' | 'deleted'
  /** Of the last edit, or of the deletion. */
  time: number
}

export interface ChoreDefinition {
  /** Names its log, so it is part of the stored format. */
  name: string
  /** From a room's first event until it is dealt with. */
  delay?: number
  wantsDeletions?: boolean
  /** For a chore that loads the document, and so might kill the process. */
  activity?: Activity
  run(room: string, event: ChoreEvent): Promise<void>
}

/**
 * Something that follows a save, at least once. Its events wait in a log of their own, so they outlive a worker,
 * are tried again after a failure, and hold up neither saves nor other chores.
 */
export class Chore implements Visitor {
  readonly log: Log
  readonly schedule: Schedule
  readonly logger: Backends['logger']
  readonly #backends: Backends
  readonly #definition: ChoreDefinition
  readonly #guard: CrashGuard | undefined

  constructor(backends: Backends, lease: number, definition: ChoreDefinition) {
    this.log = backends.log.sideLog(definition.name)
    this.schedule = { saveDelay: definition.delay ?? 0, keepSavedFor: 0, lease }
    this.logger = backends.logger
    this.#backends = backends
    this.#definition = definition
    this.#guard = definition.activity && new CrashGuard(backends, definition.activity, lease)
  }

  async add(room: string, event: Omit<ChoreEvent, 'id'>): Promise<void> {
    if (event.type === 'deleted' && !this.#definition.wantsDeletions) return
    await this.log.append(room, encodeJson({ version: FORMAT_VERSION, id: randomUUID(), ...event }))
  }

  async work(room: string): Promise<boolean> {
    const { entries } = await this.log.read(room)
    const events = entries.map(({ position, payload }) => ({
      position,
      ...decodeJson<ChoreEvent & { version: number }>(payload),
    }))
    for (const [index, { position, version, ...event }] of events.entries()) {
      if (version !== FORMAT_VERSION) throw new Error(`its format, version ${version}, needs a newer yrelay`)
      // Of several saves in a row, only the last is dealt with.
      if (events[index + 1]?.type === event.type) continue
      await this.#run(room, event)
      await this.log.markSaved(room, position)
    }
    return true
  }

  onFailure(report: object): void {
    this.#backends.metrics.count('notification_failures')
    this.logger.warn({ chore: this.#definition.name, ...report }, 'What follows a save failed, and is tried again')
  }

  async #run(room: string, event: ChoreEvent): Promise<void> {
    const run = (): Promise<boolean> => this.#definition.run(room, event).then(() => true)
    const isGuarded = this.#guard && isLarge((await this.#backends.segments.list(room)).segments)
    if (!(await (isGuarded ? this.#guard.run(room, run) : run()))) throw new Error('an earlier attempt has not ended')
  }
}
