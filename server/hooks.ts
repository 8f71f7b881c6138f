import type { Access } from './auth/access.ts'

/** A hook that throws fails the one operation that called it. */
export interface ServerHooks {
  /** A Hocuspocus client has sent a stateless message. Without this hook they are dropped, as Hocuspocus drops them. */
  onStateless?: (event: StatelessEvent) => void | Promise<void>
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
