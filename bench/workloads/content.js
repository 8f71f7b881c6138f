import { readRoot, writeRoot } from '../../dist/shared/content/operations.js'
import { encode, merge, scan } from '../../dist/shared/update/index.js'
import { seeded } from '../../test/support/random.js'
import { MB } from '../load/documents.js'

/** Headings, paragraphs of 60 words with some in bold, and lists. */
function markdownOf(bytes) {
  const random = seeded(1)
  const word = () => Math.floor(1000 + random.next() ** 3 * 1_000_000).toString(36)
  const words = (length) => Array.from({ length }, word).join(' ')
  let markdown = ''
  while (markdown.length < bytes)
    markdown += `## ${words(4)}\n\n${words(30)} **${words(2)}** ${words(28)}\n\n${words(60)}\n\n- ${words(8)}\n- ${words(8)}\n\n`
  return markdown
}

/** The work of a `PUT` of content, without HTTP and the log: it changes one word in the middle of a Tiptap document. */
const content = {
  systems: ['yrelay'],
  figures: { update: ['update for one word in 1 MB of Markdown', 'bytes'], cpu: ['CPU to compute it', 'ms'] },

  run(_, scaled) {
    const root = { root: 'default', editor: 'tiptap' }
    const put = (state, body) => writeRoot(state, { ...root, change: { type: 'put', format: 'markdown', body } }).update
    const read = (state) => readRoot(state, { ...root, format: 'markdown' }).body
    const state = put(undefined, markdownOf(scaled(MB)))
    const before = read(state)
    const middle = before.indexOf('## ', before.length / 2)
    const after = before.slice(0, middle) + before.slice(middle).replace(/\w+/, 'changed')

    const start = process.cpuUsage()
    const update = put(state, after)
    const { user, system } = process.cpuUsage(start)
    if (read(encode(merge([scan(state), scan(update)]))) !== after) throw new Error('The document is not what was put')
    return { update: update.length, cpu: (user + system) / 1000 }
  },
}

export const CONTENT = { content }
