import * as Y from 'yjs'
import { openBackends } from '../../dist/shared/backends.js'
import { readHistory } from '../../dist/shared/documents/history/read-history.js'
import { openHistory } from '../../dist/shared/history/history.js'
import { INSERTED } from '../../dist/shared/history/marks.js'
import { encode } from '../../dist/shared/update/index.js'

/**
 * Looks for each seen edit in a room's history. A key is `{user}:{number}`, and only that user sets or deletes it.
 * Gives what is wrong, and how many edits are unverified.
 */
export async function checkCredit(world, room, seen) {
  const { update, marks, gaps } = await keptOf(world, room)
  const authors = new Map()
  for (let row = 0; row < marks.count; row++) {
    const sign = marks.kinds[row] === INSERTED ? '+' : '-'
    for (let clock = marks.clocks[row]; clock < marks.clocks[row] + marks.lengths[row]; clock++)
      authors.set(`${sign}${marks.clients[row]} ${clock}`, marks.authors[marks.authorIndexes[row]])
  }
  const items = new Map(Y.decodeUpdate(update).structs.map((item) => [item.parentSub, item.id]))

  const outcome = { problems: gaps.length > 0 ? [`The history of ${room} has a gap`] : [], unverified: 0 }
  const wrong = []
  for (const edit of seen) {
    const [id, user] = [items.get(edit.slice(1)), /^.(.*):\d+$/.exec(edit)?.[1]]
    const author = id && authors.get(`${edit[0]}${id.client} ${id.clock}`)
    if (!author) wrong.push(`${edit} is missing`)
    else if (author.unverified) outcome.unverified++
    else if (author.user !== (user ?? author.user)) wrong.push(`${edit} is credited to "${author.user}"`)
  }
  if (wrong.length > 0)
    outcome.problems.push(`The history of ${room} is wrong about ${wrong.length} edits: ${wrong[0]}`)
  if (outcome.unverified > seen.length / 2) outcome.problems.push(`Most of the history of ${room} is unverified`)
  return outcome
}

function keptOf(world, room) {
  return world.withLog(async (log) => {
    const backends = openBackends({ log, store: world.store, historyKeep: 'forever' }, 0)
    try {
      const { state, dropped, ...rest } = (await backends.work.run({ room }, (job) => readHistory(backends, room, job)))
        .history
      return openHistory({ state: encode(state), dropped: encode(dropped), ...rest })
    } finally {
      await backends.work.close()
    }
  })
}
