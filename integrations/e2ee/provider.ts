import type { Awareness } from 'y-protocols/awareness'
import type { Doc } from 'yjs'

/** What is needed of the provider that syncs the carrier. Those of y-websocket, Hocuspocus and yrelay/client have it. */
export type CarrierProvider = ({ readonly doc: Doc } | { readonly document: Doc }) & {
  readonly synced: boolean
  readonly awareness?: Awareness | null
  /** Without it, an edit counts as saved once a synced provider has it. */
  readonly hasUnsyncedChanges?: boolean
  readonly authorizedScope?: string
  on(event: string, listener: () => void): unknown
  off(event: string, listener: () => void): unknown
}

/** After any of these, the provider's fields are read again. */
const EVENTS = ['sync', 'synced', 'status', 'close', 'unsyncedChanges', 'authenticated']

export const carrierOf = (provider: CarrierProvider): Doc => ('doc' in provider ? provider.doc : provider.document)

/** Gives a function that stops it. */
export function watchProvider(provider: CarrierProvider, onChange: () => void): () => void {
  for (const event of EVENTS) provider.on(event, onChange)
  return () => {
    for (const event of EVENTS) provider.off(event, onChange)
  }
}
