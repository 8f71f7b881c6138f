import type { Backends } from '../../shared/backends.ts'
import { announceInTurn, NewsType } from '../../shared/live/news.ts'
import { encodeAttendees, type Attendee } from '../../shared/live/roll-call.ts'

interface Attended {
  name: string
  attendees(): Attendee[]
}

/** The rooms whose answer is on its way, and whether each has been asked again since. */
const answering = new Map<Attended, { isAskedAgain: boolean }>()

/** However many ask, a room has one answer on its way at a time. */
export async function answerRollCall(backends: Backends, room: Attended): Promise<void> {
  const underWay = answering.get(room)
  if (underWay) return void (underWay.isAskedAgain = true)
  const state = { isAskedAgain: true }
  answering.set(room, state)
  while (state.isAskedAgain) {
    state.isAskedAgain = false
    for (const part of encodeAttendees(room.attendees()))
      await announceInTurn(backends, room.name, NewsType.attendees, part)
  }
  answering.delete(room)
}
