import { withoutTokens } from '../shared/redact.ts'

/** Who is asking for what, as far as that is known yet. It goes in log lines. */
export interface Caller {
  /** Only if a rate limit or the audit log needs it. */
  address?: string
  user?: string
  room?: string
  /** The document that a copy or a merge reads. */
  from?: string
  protocol: 'websocket' | 'y-websocket' | 'hocuspocus' | 'y-sweet' | 'http' | 'polling' | 'events'
  method?: string
  /** As the OpenAPI document has it, with no names filled in. */
  route?: string
}

export function roomToLog(room: string | undefined): string | undefined {
  return room ? withoutTokens(room) : undefined
}

/** For a span. */
export function attributesOf({ user, room, protocol }: Caller): Record<string, string | undefined> {
  return { 'user.id': user || undefined, 'yrelay.room': room || undefined, 'yrelay.protocol': protocol }
}
