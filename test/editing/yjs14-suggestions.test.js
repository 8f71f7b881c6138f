import { WebsocketProvider } from '@y/websocket'
import * as Y from '@y/y'
import { expect } from 'vitest'
import { publicKey, sign } from '../support/auth.js'
import { runSnippet, snippet } from '../support/snippets.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

/** In one process, the people would otherwise reach each other without the server. */
class OnItsOwn extends WebsocketProvider {
  connectBc() {}
}

test('the recipe for suggestions in docs/clients.md works, also after a fold', async ({ cluster }) => {
  const keepDeleted = ['suggestions/*']
  cluster.worker({ keepDeleted })
  async function open(sub, access) {
    const server = await cluster.server({ auth: { publicKey }, keepDeleted })
    const token = sign({ sub, yrooms: { plan: access, 'suggestions/plan': 'rw' } })
    const code = snippet('clients.md', 'Suggestions', 'js', server)
    const page = await runSnippet(code, { WebsocketProvider: OnItsOwn, Y, token })
    cluster.onStop(() => [...page.providers, page.doc, page.suggested].forEach((each) => each.destroy()))
    const texts = () => [page.doc, page.suggested].map((doc) => doc.get('text').toString())
    const isSaved = ({ syncStatus }) => syncStatus.receivedInitialSync && syncStatus.localUpdatesSynced
    const untilShows = async (...expected) => {
      await expect.poll(texts, { timeout: 30_000 }).toEqual(expected)
      await until(() => page.providers.every(isSaved))
    }
    return { ...page, untilShows }
  }

  await cluster.documents().create('plan', { text: 'Ship it on Monday' })
  const rita = await open('rita', 'read-only')
  await rita.untilShows('Ship it on Monday', 'Ship it on Monday')
  const text = rita.suggested.get('text')
  const idAt = (index) => Y.createRelativePositionFromTypeIndex(text, index).item
  text.insert(0, 'Maybe ')
  text.insert(text.length, ' at noon')
  const [noon, it] = [idAt(text.length - 1), idAt('Maybe Ship '.length)]
  text.delete('Maybe Ship '.length, 'it '.length)
  await rita.untilShows('Ship it on Monday', 'Maybe Ship on Monday at noon')
  await cluster.untilDrained()
  expect(await cluster.kinds('suggestions/plan')).toEqual(['base'])

  const ada = await open('ada', 'rw')
  await ada.untilShows('Ship it on Monday', 'Maybe Ship on Monday at noon')
  ada.renderer.acceptChanges(noon)
  ada.renderer.rejectChanges(it)
  for (const page of [ada, rita]) await page.untilShows('Ship it on Monday at noon', 'Maybe Ship it on Monday at noon')
  expect(await cluster.documents().getJson('plan')).toEqual({ text: 'Ship it on Monday at noon' })
})
