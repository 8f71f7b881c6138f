import type { KeyPage, ListOptions } from './store.ts'

export type KeyQuery = {
  from: string
  after: string
  before: string
  limit: number
}

/** Lists by a range of the primary key. LIKE would need escaping, and ignores case in SQLite. */
export async function listByRange(
  prefix: string,
  { after = '', limit }: ListOptions,
  select: (query: KeyQuery) => Promise<{ key: string }[]>,
): Promise<KeyPage> {
  const from = after > prefix ? after : prefix
  const rows = await select({ from, after, before: `${prefix}\x7f`, limit: limit + 1 })
  return { keys: rows.slice(0, limit).map(({ key }) => key), more: rows.length > limit }
}
