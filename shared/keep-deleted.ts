import { YrelayError } from './errors.ts'
import type { Logger } from './logger.ts'
import { matchesPattern } from './names.ts'

const MOST_REPORTED = 10_000

/** Which rooms keep deleted content, for apps that use `gc: false`. */
export class KeepDeleted {
  readonly #patterns: readonly string[]
  readonly #logger: Logger
  readonly #reported = new Set<string>()

  constructor(patterns: readonly string[], logger: Logger) {
    if (!Array.isArray(patterns) || !patterns.every((pattern) => typeof pattern === 'string'))
      throw new YrelayError(
        'invalid-setting',
        'The option "keepDeleted" must be a list of room patterns, such as ["notes/*"]',
      )
    this.#patterns = patterns
    this.#logger = logger
  }

  has(room: string): boolean {
    return this.#patterns.some((pattern) => matchesPattern(pattern, room))
  }

  /** `?gc=false` in a socket's URL keeps nothing, so the operator is told, once for a room. */
  noteRequest(room: string): void {
    if (this.has(room) || this.#reported.has(room) || this.#reported.size >= MOST_REPORTED) return
    this.#reported.add(room)
    this.#logger.warn(
      { room },
      'A client asked for gc=false, but this room is not in KEEP_DELETED, so its deleted content is dropped',
    )
  }
}
