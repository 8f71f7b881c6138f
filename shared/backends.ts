import { randomBytes } from 'node:crypto'
import { SharedCalls } from './async/shared-calls.ts'
import { DEFAULTS } from './defaults.ts'
import { WritesUnderWay } from './writes-under-way.ts'
import { YrelayError } from './errors.ts'
import type { Log } from './log/log.ts'
import { defaultLogger, type Logger } from './logger.ts'
import { NO_METRICS, type Metrics } from './metrics.ts'
import { Segments } from './segments/segments.ts'
import { KeepDeleted } from './keep-deleted.ts'
import type { Whole } from './segments/whole.ts'
import type { Store } from './store/store.ts'
import { traceServices } from './traced-services.ts'
import { OpenTelemetryTracer } from './tracing/opentelemetry.ts'
import { NO_TRACER, type Tracer } from './tracing/tracer.ts'
import { WorkPool } from './work/pool.ts'

/** Times are in milliseconds and sizes in bytes. The defaults are those of the settings. */
export interface BackendOptions {
  log: Log
  store: Store
  /** Encrypts what is stored. Each is 32 bytes in base64 or hex. The first writes; all of them read. */
  storageKeys?: readonly string[]
  /** From a room's first unsaved edit to its save. A server tells by it when a save is overdue. */
  saveDelay?: number
  maxDocumentBytes?: number
  /** For folds and for reading content. A process has one such budget: the lowest that any open part of it was given. */
  workMemoryBytes?: number
  /** How many automatic versions of a document are kept. */
  versionKeep?: number
  /** Rooms whose documents keep deleted content, for apps that use `gc: false`: names, or prefixes that end in `*`. Give all parts the same. */
  keepDeleted?: readonly string[]
  /** Turns history on, and says how long it is kept. Give all parts the same. */
  historyKeep?: number | 'forever'
  logger?: Logger
  /** @internal */
  metrics?: Metrics
}

export interface TracingOptions {
  /** Gives spans to the OpenTelemetry SDK that your app has registered. */
  tracing?: boolean
}

/** What servers, workers and the library all work with. */
export interface Backends {
  log: Log
  segments: Segments
  work: WorkPool
  /** Of whole documents, by room. */
  reads: SharedCalls<Whole>
  writes: WritesUnderWay
  logger: Logger
  metrics: Metrics
  tracer: Tracer
  /** Tells this party's broadcasts from those of others. */
  senderId: string
  saveDelay: number
  maxDocumentBytes: number
  versionKeep: number
  keepDeleted: KeepDeleted
  /** Infinity keeps it for ever. Without it, history is off. */
  historyKeep: number | undefined
  /** Whether users are only the names that clients give, as on a server without auth. */
  areUsersUnverified: boolean
}

/** Starts nothing. Only `work` has to be closed. */
export function openBackends(options: BackendOptions & TracingOptions, cacheBytes: number): Backends {
  const { log, store, storageKeys, logger = defaultLogger(), metrics = NO_METRICS } = options
  const {
    saveDelay = DEFAULTS.saveDelay,
    maxDocumentBytes = DEFAULTS.maxDocumentBytes,
    versionKeep = DEFAULTS.versionKeep,
  } = options
  // JavaScript lets these be left out, swapped or not called.
  if (typeof log?.append !== 'function') throw needs('log', 'sqliteLog() or redisLog()')
  if (typeof store?.put !== 'function') throw needs('store', 'sqliteStore(), postgresStore() or s3Store()')
  const tracer = options.tracing ? new OpenTelemetryTracer() : NO_TRACER
  const services = options.tracing ? traceServices(options, tracer) : options
  return {
    log: services.log,
    segments: new Segments(services.store, { storageKeys, maxDocumentBytes, cacheBytes, metrics }),
    work: new WorkPool({ memoryBytes: options.workMemoryBytes, logger, metrics }),
    reads: new SharedCalls(),
    writes: new WritesUnderWay(),
    logger,
    metrics,
    tracer,
    senderId: randomBytes(9).toString('base64url'),
    saveDelay,
    maxDocumentBytes,
    versionKeep,
    keepDeleted: new KeepDeleted(options.keepDeleted ?? [], logger),
    historyKeep: checkHistoryKeep(options.historyKeep),
    areUsersUnverified: false,
  }
}

function checkHistoryKeep(keep: BackendOptions['historyKeep']): number | undefined {
  if (keep === 'forever') return Infinity
  if (keep === undefined || (Number.isSafeInteger(keep) && keep > 0)) return keep
  throw new YrelayError('invalid-setting', 'The option "historyKeep" must be whole milliseconds above 0, or "forever"')
}

function needs(option: string, makers: string): YrelayError {
  return new YrelayError('invalid-setting', `The option "${option}" must be what ${makers} returns`)
}
