const PARALLEL_REQUESTS = 16

/** Like `Promise.all` over a map, with only so many requests under way. */
export async function inGroups<Item, Result>(items: Item[], work: (item: Item) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = []
  for (let start = 0; start < items.length; start += PARALLEL_REQUESTS) {
    results.push(...(await Promise.all(items.slice(start, start + PARALLEL_REQUESTS).map(work))))
  }
  return results
}
