import type { Log } from './log/log.ts'
import type { Store } from './store/store.ts'
import type { Tracer } from './tracing/tracer.ts'

/** What requests, joins, saves and folds wait for. */
const LOG_CALLS: (keyof Log)[] = [
  'append',
  'read',
  'markSaved',
  'dropBefore',
  'rooms',
  'hurry',
  'lock',
  'unlock',
  'time',
  'tally',
  'recordChange',
  'readChanges',
]
const STORE_CALLS: (keyof Store)[] = ['get', 'put', 'list', 'delete']

/** The same log and store, whose calls are spans. A span has the call's name, and none of its arguments. */
export function traceServices({ log, store }: { log: Log; store: Store }, tracer: Tracer): { log: Log; store: Store } {
  return { log: traced(log, 'log', LOG_CALLS, tracer), store: traced(store, 'store', STORE_CALLS, tracer) }
}

function traced<Service extends object>(service: Service, name: string, calls: PropertyKey[], tracer: Tracer): Service {
  return new Proxy(service, {
    get(_, key) {
      const value: unknown = Reflect.get(service, key)
      if (typeof value !== 'function') return value
      const method = value.bind(service) as (...args: unknown[]) => Promise<unknown>
      if (!calls.includes(key)) return method
      return (...args: unknown[]) => tracer.call(`${name}.${String(key)}`, () => method(...args))
    },
  })
}
