import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { backendsOf, docAt, editorOf, foldNow, keptOf, ON, storyOf } from './kept.js'

test('history is the same in the log, saved and folded', async ({ cluster }) => {
  const [documents, backends] = [cluster.documents(ON), backendsOf(cluster)]
  const { add, remove } = editorOf(documents)
  await add('ann', 'one two')
  await remove('bob', 'one ')
  const story = ['ann+one two', 'bob-one ']
  expect(storyOf(await keptOf(backends))).toEqual(story)
  await documents.flush('room')
  expect(storyOf(await keptOf(backends))).toEqual(story)
  await foldNow(backends)
  await add('cy', '!')
  cluster.worker(ON)
  await cluster.untilStored('two!')
  const history = await keptOf(backends)
  expect(storyOf(history)).toEqual([...story, 'cy+!'])
  expect(docAt(history, 1).getText('text').toString()).toBe('one two')
})
