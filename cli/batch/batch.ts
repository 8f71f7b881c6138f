import { explain, hasCode } from '../../shared/errors.ts'
import { EXIT } from '../exit-codes.ts'
import { Progress } from './progress.ts'

/** Enough to hide a store's latency. Each holds one document in memory, so large ones wait for the budget. */
const AT_ONCE = 8

export interface Task {
  /** Names it if it fails. */
  label: string
  /** Gives the word under which it is counted. */
  run(say: (remark: string) => void): Promise<string>
}

export interface Tally {
  total: number
  failed: number
}

/** Works through documents, and prints the counts. One that fails is named and passed over; an outage ends the run. */
export async function runBatch(title: string, tasks: AsyncGenerator<Task>): Promise<Tally> {
  const counts = new Map<string, number>()
  let total = 0
  const describe = (): string =>
    `${title}: ${
      [...counts]
        .map(([outcome, count]) => `${count} ${outcome}`)
        .sort(byWord)
        .join(', ') || 'no documents'
    }`
  const progress = new Progress(() => (total === 0 ? `${title}: reading the source` : describe()))

  async function attempt(task: Task): Promise<string> {
    const say = (remark: string): void => progress.say(`${task.label}: ${remark}`)
    try {
      return await task.run(say)
    } catch (error) {
      if (hasCode(error, 'unavailable')) throw error
      say(explain(error))
      return 'failed'
    }
  }

  // The lanes share one generator, so the first that throws ends it for all.
  const lanes = Array.from({ length: AT_ONCE }, async () => {
    for await (const task of tasks) {
      const outcome = await attempt(task)
      counts.set(outcome, (counts.get(outcome) ?? 0) + 1)
      total++
    }
  })
  const ends = await Promise.allSettled(lanes)
  progress.stop()
  const broken = ends.find((end) => end.status === 'rejected')
  if (broken) {
    if (total > 0) console.error(`${describe()}, and then it stopped.`)
    throw broken.reason
  }
  console.log(describe())
  const failed = counts.get('failed') ?? 0
  if (failed > 0) process.exitCode = EXIT.partly
  return { total, failed }
}

function byWord(a: string, b: string): number {
  return a.slice(a.indexOf(' ')).localeCompare(b.slice(b.indexOf(' ')))
}
