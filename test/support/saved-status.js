import { expect } from 'vitest'
import { holdAppends } from './held-log.js'
import { until } from './until.js'

/** Whatever the server has for the client leaves with another's edit, at the latest. */
export async function untilCaughtUp(client, other) {
  const mark = Math.random()
  other.doc.getMap('marks').set('mark', mark)
  await until(() => client.doc.getMap('marks').get('mark') === mark)
}

/** Makes each edit offline and online. The client may call it saved only once its append has been let through. */
export async function expectUnsavedUntilLogged(edits, { server, client, other, isSaved, untilSaved }) {
  for (const edit of edits) {
    for (const isOffline of [true, false]) {
      const appends = holdAppends(server.log)
      if (isOffline) await client.goOffline()
      edit()
      if (isOffline) await client.goOnline()
      await appends.untilHeld()
      await untilCaughtUp(client, other)
      expect(isSaved(client)).toBe(false)
      appends.releaseAll()
      await untilSaved(client)
    }
  }
}
