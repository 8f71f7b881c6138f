// Loaded before a test of the fold to show that it can fail: it breaks the step that BREAK names.
import { register } from 'node:module'
import { isMainThread } from 'node:worker_threads'

/**
 * For each: the file, what to replace in it, and by what.
 * `harm` is done to documents, and `loss` is harm that the fold's own check must see. A few thousand random cases
 * do not show `rare` harm, and none shows `waste`, which only makes documents larger or slower.
 */
export const BREAKS = {
  'cutting at deletes': ['loss', 'fold', 'Math.min(deletes.nextBound(section, from), endClock)', 'endClock'],
  'the origin of a later piece': ['loss', 'section-writer', 'this.#client, from - 1)', 'this.#client, item.clock)'],
  'the right origin of a later piece': [
    'loss',
    'section-writer',
    'item.rightClient, item.rightClock)',
    'item.rightClient, 0)',
  ],
  'half of a surrogate pair': [
    'harm',
    'item-reader',
    'this.hasHalfBefore = this.#cutClock > from',
    'this.hasHalfBefore = false',
  ],
  'dropping deleted content': ['waste', 'fold', '!this.#keepDeleted && deletes.has(section, from)', 'false'],
  'collecting in deleted parents': ['waste', 'places', 'this.#isDeleted(parentClient, parentClock)', 'false'],
  'sparing live parents': ['loss', 'places', 'this.#isDeleted(parentClient, parentClock)', 'true'],
  'sparing what waits': ['rare', 'places', /if \(mayWait &&/, 'if (false &&'],
  'keeping the place of a deleted item': [
    'loss',
    'fold',
    'writer.addDeleted(item, from, to)',
    'writer.addEmpty(Kind.collected, to - from)',
  ],
  joining: ['waste', 'section-writer', 'return this.#openKind === kind &&', 'return false &&'],
  'joining only by origin': ['loss', 'section-writer', '&& item.followsOn(this.#client, from)', ''],
  'joining only equal right origins': ['rare', 'section-writer', '&& hasSameRightOrigin', ''],
  "not joining a map's values": ['rare', 'fold', 'isInList && !isAtBound', '!isAtBound'],
  'the bound on joining': ['waste', 'section-writer', 'LONGEST_JOIN = 4096', 'LONGEST_JOIN = Infinity'],
  'keeping gaps': ['loss', 'fold', 'writer.addEmpty(Kind.gap, length)', 'writer.addEmpty(Kind.collected, length)'],
  'keeping the delete set': ['loss', 'fold', /update\.deletes/g, '[]'],
  'keeping deleted content': ['loss', 'fold', 'this.#keepDeleted = keepDeleted', 'this.#keepDeleted = false'],
}

const CHECK = ['fold', 'checkFold(input, deletes, output, keepDeleted);', '']

if (isMainThread && process.env.BREAK) register(import.meta.url)

/** The fold's own check is taken out too, unless KEEP_CHECK is set. */
export async function load(url, context, next) {
  const loaded = await next(url, context)
  const changes = [BREAKS[process.env.BREAK].slice(1), ...(process.env.KEEP_CHECK ? [] : [CHECK])]
  for (const [file, from, to] of changes) {
    if (!url.endsWith(`/update/fold/${file}.js`)) continue
    const source = String(loaded.source)
    loaded.source = source.replace(from, to)
    if (loaded.source === source) throw new Error(`"${from}" has moved, so nothing would be broken`)
  }
  return loaded
}
