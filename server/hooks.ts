import type { Content } from '../shared/documents/create.ts'
import { YrelayError } from '../shared/errors.ts'
import type { Access, AuthorizeHook } from './auth/access.ts'
import { callHook, type Answer } from './call-hook.ts'

/**
 * A hook that throws fails the one operation that called it, and the client is told to try again.
 * To give another reason, throw a `YrelayError`.
 */
export interface ServerHooks {
  /** Decides who may do what, in place of a key and a callback. Nothing is no access. It is called again on each recheck. */
  authorize?: AuthorizeHook
  /** A client is opening a document that does not exist. Several servers may ask at once; one answer is used. */
  initialContent?: (event: { room: string; user: string }) => Answer<Content | undefined | null>
  /** A valid V1 update is about to be written. `false` refuses it, which ends a client's session. */
  beforeUpdate?: (event: UpdateEvent) => Answer<boolean | void>
  /** A Hocuspocus client has sent a stateless message. Without this hook they are dropped, as Hocuspocus drops them. */
  onStateless?: (event: StatelessEvent) => Answer<void>
}

export interface UpdateEvent {
  room: string
  user: string
  update: Uint8Array
  /** Computes a root's JSON as it would be after the update. That reads the whole document, so call it only if need be. */
  content: (root: string) => Promise<unknown>
}

export interface StatelessEvent {
  room: string
  user: string
  access: Access
  payload: string
  /** Sends a message to that client alone. */
  reply: (payload: string) => void
  /** Sends a message to every Hocuspocus client in the room, on all servers. */
  broadcast: (payload: string) => void
}

/** Throws unless the hook lets the update through. */
export async function vetUpdate({ beforeUpdate }: ServerHooks, event: UpdateEvent): Promise<void> {
  if (beforeUpdate && (await callHook('beforeUpdate', () => beforeUpdate(event))) === false) {
    throw new YrelayError('forbidden', 'The update was refused')
  }
}
