import { memoryOfRestore } from '../content/tree/memory.ts'
import { foldAndIndex, foldAndKeep, foldMemory, sizeOf, type FoldOptions, type Update } from '../update/index.ts'
import { memoryOfChunks } from '../history/chunk.ts'
import { memoryOfOpening, type StoredHistory } from '../history/history.ts'
import type { DiffRequest } from '../history/reading/tasks.ts'
import type { RollbackRequest } from '../history/rollback/rollback.ts'
import type { ReadRequest } from '../content/requests.ts'
import type { Restoration } from '../content/restore/restore.ts'
import { memoryOfLoading, memoryOfStoring, memoryOfValues } from './estimates.ts'
import { memoryOfReading, memoryOfRoots, memoryOfWriting } from './content-memory.ts'
import { memoryOfAttributions, memoryOfDiff, memoryOfMoment, memoryOfRollback } from './history-memory.ts'
import type { WriteInput } from './content-tasks.ts'
import type { Received } from './transfer.ts'

// Every kind of task that runs on a thread. To add one, add an entry.

interface Task<Input, Result> {
  /** Begins the sentence of a refusal. */
  purpose: string
  /** At its peak, in bytes, on both threads: from loading the input until the result has been stored or sent. */
  memory(input: Input): number
  /** People ask for many in a row, as with a slider, and starting a thread takes ten times as long as one of them. */
  comesInSeries?: true
  /** Called on the thread. An `Update`, as the input or as a field of it, arrives there as bytes. */
  load(): Promise<(input: Received<Input>) => Result>
}

function task<Input, Result>(definition: Task<Input, Result>): Task<Input, Result> {
  return definition
}

export const TASKS = {
  fold: task({
    purpose: 'Folding this document',
    memory: ({ update }: { update: Update } & FoldOptions) =>
      memoryOfLoading(update) + Math.max(foldMemory(update), memoryOfStoring(update)),
    load: () => Promise.resolve(foldAndIndex),
  }),
  foldAndKeep: task({
    purpose: 'Folding this document',
    // At worst it drops everything. That is written, copied and checked, and then stored before the base.
    memory: ({ update }: { update: Update } & FoldOptions) =>
      memoryOfLoading(update) + Math.max(foldMemory(update), memoryOfStoring(update)) + 2 * sizeOf(update),
    load: () => Promise.resolve(foldAndKeep),
  }),
  joinChunks: task({
    purpose: "Joining this document's history",
    memory: ({ bodies }: { bodies: Uint8Array[] }) => memoryOfChunks(bodies),
    load: async () => (await import('../history/chunk.ts')).joinChunks,
  }),
  trimChunks: task({
    purpose: "Erasing a part of this document's history",
    memory: ({ bodies, ...history }: StoredHistory & { bodies: Uint8Array[] }) =>
      [history.state, history.dropped].reduce(
        (sum, update) => sum + memoryOfLoading(update) + foldMemory(update) + 3 * sizeOf(update),
        memoryOfOpening(history) + memoryOfChunks(bodies),
      ),
    load: async () => (await import('../history/erase.ts')).trimChunks,
  }),
  toV2: task({
    purpose: 'Encoding this document as V2',
    memory: ({ update }: { update: Update } & FoldOptions) =>
      memoryOfLoading(update) +
      foldMemory(update) +
      memoryOfValues(update) +
      6 * sizeOf(update) +
      200 * update.spans.length,
    load: async () => (await import('./v2.ts')).toV2,
  }),
  toJson: task({
    purpose: 'Reading this document as JSON',
    memory: ({ update, memory }: { update: Update; memory: number }) =>
      memoryOfLoading(update) + sizeOf(update) + memory,
    load: async () => (await import('../content/json/read.ts')).toJsonWithin,
  }),
  fromJson: task({
    purpose: 'Making a document of this JSON',
    memory: (json: Uint8Array) => 40 * json.length,
    load: async () => (await import('../content/json/write.ts')).fromJson,
  }),
  restore: task({
    purpose: 'Restoring this content',
    memory: ({ present, earlier, withCopies = false }: Restoration<Update>) =>
      [present, earlier].reduce(
        (sum, update) => sum + memoryOfLoading(update) + memoryOfValues(update),
        memoryOfRestore(present, earlier, withCopies),
      ),
    load: async () => (await import('../content/restore/restore.ts')).restore,
  }),
  readMoment: task({
    comesInSeries: true,
    purpose: "Reading this document's history",
    memory: memoryOfMoment,
    load: async () => (await import('../history/reading/tasks.ts')).readMoment,
  }),
  readDiff: task({
    comesInSeries: true,
    purpose: "Reading this document's history",
    memory: (input: StoredHistory & DiffRequest<Update>) => memoryOfDiff(input) + input.growth,
    load: async () => (await import('../history/reading/tasks.ts')).readDiff,
  }),
  renderDiff: task({
    comesInSeries: true,
    purpose: "Reading this document's history",
    // Escaping can make text six times as long.
    memory: (input: StoredHistory & DiffRequest<Update>) => 2 * (memoryOfDiff(input) + input.growth),
    load: async () => (await import('../history/reading/html.ts')).renderDiff,
  }),
  readAttributions: task({
    comesInSeries: true,
    purpose: "Reading this document's history",
    memory: memoryOfAttributions,
    load: async () => (await import('../history/reading/tasks.ts')).readAttributions,
  }),
  rollback: task({
    purpose: 'Rolling these edits back',
    memory: (input: StoredHistory & RollbackRequest) => memoryOfRollback(input),
    load: async () => (await import('../history/rollback/rollback.ts')).rollback,
  }),
  listRoots: task({
    purpose: 'Listing the roots of this document',
    memory: memoryOfRoots,
    load: async () => (await import('./content-tasks.ts')).listRoots,
  }),
  readRoot: task({
    purpose: 'Reading this content',
    memory: ({ state, format }: ReadRequest & { state: Update }) => memoryOfReading(state, format),
    load: async () => (await import('./content-tasks.ts')).readRoot,
  }),
  writeRoot: task({
    purpose: 'Writing this content',
    memory: (input: WriteInput & { state: Update; base?: Update; baseName?: string; growth: number }) =>
      memoryOfWriting(input) + input.growth,
    load: async () => (await import('./content-tasks.ts')).writeRoot,
  }),
  findTemplates: task({
    purpose: 'Making a document of this JSON',
    memory: (json: Uint8Array) => 40 * json.length,
    load: async () => (await import('../content/templates.ts')).findTemplates,
  }),
}

export type TaskName = keyof typeof TASKS
export type InputOf<Name extends TaskName> = Parameters<(typeof TASKS)[Name]['memory']>[0]
export type ResultOf<Name extends TaskName> = ReturnType<Awaited<ReturnType<(typeof TASKS)[Name]['load']>>>
