import * as Y from 'yjs'
import { callApp } from '../browser/call-app.ts'
import type { Payload } from './format.ts'

const MERGE_AT_ONCE = 32

/** Yjs's own merge is quadratic in the number of updates. */
export function mergeAll(updates: Uint8Array[]): Uint8Array {
  if (updates.length <= MERGE_AT_ONCE) return Y.mergeUpdates(updates)
  const merged: Uint8Array[] = []
  for (let start = 0; start < updates.length; start += MERGE_AT_ONCE) {
    merged.push(Y.mergeUpdates(updates.slice(start, start + MERGE_AT_ONCE)))
  }
  return mergeAll(merged)
}

/** The whole document as a V2 update, without the deleted content that an undo manager keeps in it. */
export function snapshotOf(doc: Y.Doc): Uint8Array {
  const update = Y.encodeStateAsUpdateV2(doc)
  if (!doc.gc || ![...doc.store.clients.values()].some((structs) => structs.some(holdsDeletedContent))) return update
  const copy = new Y.Doc()
  Y.applyUpdateV2(copy, update)
  return Y.encodeStateAsUpdateV2(copy)
}

export function holdsDeletedContent(struct: Y.Item | Y.GC): struct is Y.Item {
  return struct instanceof Y.Item && struct.deleted && !(struct.content instanceof Y.ContentDeleted)
}

/**
 * Applies all in one transaction, since an editor that saw a part of a document might take it for invalid.
 * Gives those that Yjs refused, each with the reason.
 */
export function applyAll(doc: Y.Doc, payloads: Payload[], origin: unknown): Map<Payload, unknown> {
  const refused = new Map<Payload, unknown>()
  function applyEach(some: Payload[]): void {
    for (const payload of some) {
      try {
        if (payload.isSnapshot) Y.applyUpdateV2(doc, payload.update)
        else Y.applyUpdate(doc, payload.update)
      } catch (cause) {
        refused.set(payload, cause)
      }
    }
  }
  function apply(): void {
    applyEach(payloads.filter(({ isSnapshot }) => isSnapshot))
    const updates = payloads.filter(({ isSnapshot }) => !isSnapshot)
    try {
      // Items come by writer, not by time. One at a time, most would wait for another writer's, which is slow in Yjs.
      if (updates.length > 0) Y.applyUpdate(doc, mergeAll(updates.map(({ update }) => update)))
    } catch {
      applyEach(updates)
    }
  }
  if (payloads.length > 0) callApp(() => Y.transact(doc, apply, origin, false))
  return refused
}
