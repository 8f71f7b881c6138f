import { move, transferableSymbol, valueSymbol } from 'piscina'
import { YrelayError } from '../errors.ts'
import { TASKS, type TaskName } from './catalog.ts'
import { buffersOf, type Reply } from './transfer.ts'

/** What a thread of the pool runs. */
export default async function runTask({ name, input }: { name: TaskName; input: never }): Promise<unknown> {
  try {
    const run: (input: never) => unknown = await TASKS[name].load()
    const result = run(input)
    return move({ [transferableSymbol]: buffersOf(result), [valueSymbol]: { result } satisfies Reply })
  } catch (error) {
    if (!(error instanceof YrelayError)) throw error
    const { code, message, safeMessage } = error
    return { refusal: { code, message, safeMessage } } satisfies Reply
  }
}
