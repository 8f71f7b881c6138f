import { resolve } from 'node:path'
import type { Piscina } from 'piscina'
import { Batcher } from '../async/batcher.ts'
import { startThread } from '../async/thread.ts'

type Value = string | number | Uint8Array | null
export type Row = Record<string, Value>
export type Statement = readonly [sql: string, parameters?: Row]

export interface Schema {
  version: number
  sql: string
}

export interface Task {
  file: string
  schema: Schema
  transactions: Statement[][]
}

interface Transaction {
  statements: Statement[]
  results: Row[][]
}

/** A SQLite file on its own thread. Transactions that wait together are committed together, with one fsync. */
export class Database {
  readonly #file: string
  readonly #schema: Schema
  readonly #commits = new Batcher<Transaction>((transactions) => this.#commit(transactions))
  #thread: Promise<Piscina> | undefined
  #closing: Promise<void> | undefined

  constructor(file: string, schema: Schema) {
    this.#file = resolve(file)
    this.#schema = schema
  }

  /** Runs the statements atomically. Resolves with the rows of each, once the changes are on disk. */
  async transaction<Results extends unknown[][]>(...statements: Statement[]): Promise<Results> {
    if (this.#closing) throw new Error(`SQLite at ${this.#file} is closed`)
    const transaction: Transaction = { statements, results: [] }
    await this.#commits.add(transaction)
    return transaction.results as Results
  }

  async query<Result>(sql: string, parameters?: Row): Promise<Result[]> {
    const [rows] = await this.transaction<[Result[]]>([sql, parameters])
    return rows
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#stopThread())
  }

  async #commit(transactions: Transaction[]): Promise<void> {
    const thread = await (this.#thread ??= startThread('#sqlite-thread'))
    const task: Task = { file: this.#file, schema: this.#schema, transactions: transactions.map((t) => t.statements) }
    try {
      const results = (await thread.run(task)) as Row[][][]
      transactions.forEach((transaction, index) => (transaction.results = results[index]!))
    } catch (cause) {
      throw new Error(`SQLite at ${this.#file}`, { cause })
    }
  }

  async #stopThread(): Promise<void> {
    await this.#commits.settled()
    const thread = await this.#thread
    await thread?.run(undefined, { name: 'close' })
    await thread?.destroy()
  }
}
