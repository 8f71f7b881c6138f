import { setTimeout as sleep } from 'node:timers/promises'
import type { Backends } from '../backends.ts'
import { reportDrop } from '../drops.ts'
import { withLog } from '../errors.ts'
import { hear, NewsType, publish, type News } from '../live/news.ts'
import { decodePresence, PRESENCE_PART_BYTES, type PresenceEntry } from '../live/presence-entries.ts'
import { decodeAttendees, ROLL_CALL } from '../live/roll-call.ts'
import { byBytes } from '../names.ts'

/** Nobody knows which servers have the room open, so there is no telling when the last has answered. */
const ANSWER_TIME = 200
/** Much presence comes in parts, which are paced. */
const LONGEST_ANSWER_TIME = 3000
const MOST_ANSWER_BYTES = 16 * 1024 * 1024

export interface Present {
  clientId: number
  /** As the client has set it. */
  state: unknown
  /** Who sent that state, as authenticated. Null without auth. */
  user: string | null
}

export interface People {
  clients: Present[]
  /** All who are connected, with or without a presence state. */
  users: string[]
}

/** Asks every server. */
export async function whoIsPresent(backends: Backends, room: string): Promise<People> {
  // As a party of its own, so that a server in this process answers too.
  const asker = { ...backends, senderId: `${backends.senderId}?` }
  const answers = new Answers(() => reportDrop(backends, room, 'room-full'))
  let isMoreComing = false
  const subscription = backends.log.subscribe(room, (notice) => {
    if (notice.type !== 'broadcast') return
    hear(asker, notice.message, (news) => {
      if (news.type !== NewsType.presence && news.type !== NewsType.attendees) return
      isMoreComing ||= news.body.length > PRESENCE_PART_BYTES / 2
      answers.take(news)
    })
  })
  try {
    await withLog(subscription.confirm().then(() => publish(asker, room, NewsType.hello, ROLL_CALL)))
    for (let waited = 0; waited === 0 || (isMoreComing && waited < LONGEST_ANSWER_TIME); waited += ANSWER_TIME) {
      isMoreComing = false
      await sleep(ANSWER_TIME)
    }
  } finally {
    subscription.close()
  }
  return answers.people()
}

/** A state is only ever given with the user that it came with, so nobody can put one under another's name. */
class Answers {
  readonly #clients = new Map<number, PresenceEntry & { user: string }>()
  readonly #users = new Set<string>()
  /** Those that name users. Plain presence counts only from the others, which are of the first release. */
  readonly #answered = new Set<string>()
  readonly #onDrop: () => void
  #bytes = 0

  constructor(onDrop: () => void) {
    this.#onDrop = onDrop
  }

  take({ type, server, body }: News): void {
    if (type === NewsType.attendees) {
      this.#answered.add(server)
      for (const { user, entries } of decodeAttendees(body)) {
        if (user) this.#users.add(user)
        for (const entry of entries) this.#set(entry, user)
      }
    } else if (!this.#answered.has(server)) {
      for (const entry of decodePresence(body, () => false)) this.#set(entry, '')
    }
  }

  people(): People {
    const clients = [...this.#clients.values()].flatMap(({ client, state, user }) =>
      state === null ? [] : { clientId: client, state: JSON.parse(state) as unknown, user: user || null },
    )
    return { clients, users: [...this.#users].sort(byBytes) }
  }

  #set(entry: PresenceEntry, user: string): void {
    const known = this.#clients.get(entry.client)
    if (known && known.clock > entry.clock) return
    const growth = (entry.state?.length ?? 0) - (known?.state?.length ?? 0)
    if (this.#bytes + growth > MOST_ANSWER_BYTES) return this.#onDrop()
    this.#bytes += growth
    this.#clients.set(entry.client, { ...entry, user })
  }
}
