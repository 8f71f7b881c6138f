import { until } from '../support/until.js'

export const brief = ({ changes }) => changes.map(({ type, name }) => `${type} ${name}`)

/** Follows the feed from now on. `next` waits until these changes have come, and gives all that came. */
export async function watchChanges(documents, query) {
  let { cursor } = await documents.changes(query)
  return {
    cursor: () => cursor,
    async next(...expected) {
      const seen = new Set()
      await until(async () => {
        const page = await documents.changes({ ...query, cursor, wait: 500 })
        cursor = page.cursor
        for (const change of brief(page)) seen.add(change)
        return expected.every((change) => seen.has(change))
      })
      return [...seen]
    },
  }
}
