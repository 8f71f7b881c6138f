// What servers and workers report. A label takes a few fixed values, never a room or a user.

export const COUNTERS = {
  updates: { help: 'Updates from clients that reached the log' },
  update_bytes: { help: 'The size of those updates' },
  append_failures: { help: 'Writes to the log that failed, and are tried again' },
  refusals: { help: 'Connections, documents and requests that were refused', label: 'cause' },
  presence_drops: { help: 'Presence that was dropped because it was over a limit', label: 'cause' },
  message_drops: { help: 'Messages that were dropped without ending a session', label: 'cause' },
  cache_reads: { help: 'Reads of stored segments, as a hit or a miss', label: 'result' },
  log_refills: { help: 'Times that the log had lost unsaved edits, and a server wrote them again' },
  save_failures: { help: 'Saves that failed, and are tried again' },
  fold_failures: { help: 'Folds that failed; their documents stay whole, but load more slowly' },
  work_refusals: { help: 'Folds, reads of content and other heavy work that did not fit in memory', label: 'cause' },
  work_crashes: { help: 'Folds and other heavy work that were put off because a process was killed in them' },
  entries_set_aside: { help: 'Log entries that could not be used, and were put in the store for inspection' },
  notification_failures: { help: 'Notifications and automatic versions that failed, and are tried again' },
} as const

/** In seconds. */
export const TIMINGS = {
  append: 'From starting a write to the log until it is safe',
  join: "From a client's request to sync until the answer is sent",
  save: "Saving a room's new edits",
  fold: 'Rewriting a document without its deleted content',
} as const

export const GAUGES = {
  connections: 'Open WebSockets',
  polls: 'Polls of the HTTP fallback that are waiting',
  rooms: 'Rooms open on this server',
  cache_bytes: 'The size of the segment cache',
  work_memory_bytes: 'The memory that is reserved for heavy work',
  work_memory_limit_bytes: 'The most that may be reserved: WORK_MEMORY_BYTES',
  work_waiting: 'Jobs that wait for memory',
  mirror_lag_seconds: 'How long ago the mirror last held all that its source had saved',
  mirror_pending_documents: 'Documents that the mirror is copying, or will try again',
} as const

export interface Metrics {
  count(name: keyof typeof COUNTERS, options?: { by?: number; label?: string }): void
  /** `start` is from `performance.now()`. */
  time(name: keyof typeof TIMINGS, start: number): void
  watch(name: keyof typeof GAUGES, read: () => number): void
}

export const NO_METRICS: Metrics = { count() {}, time() {}, watch() {} }
