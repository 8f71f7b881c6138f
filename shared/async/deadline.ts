/** Whether `work` finished within `limit` milliseconds. It is left running if it did not. */
export async function finishesWithin(
  limit: number,
  work: Promise<unknown>,
  { keepsAlive = true } = {},
): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined
  const timeout = new Promise<false>((resolve) => (timer = setTimeout(resolve, limit, false)))
  if (!keepsAlive) timer?.unref()
  try {
    return await Promise.race([work.then(() => true), timeout])
  } finally {
    clearTimeout(timer)
  }
}
