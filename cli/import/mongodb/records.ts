export interface UpdateRecord {
  collection?: string
  docName: string
  clock: number
  /** Counts from 1, if the update is split. */
  part?: number | null | undefined
  value: Uint8Array
}

export interface MetaRecord {
  collection?: string
  docName: string
  key: string
  value: unknown
}

export interface BadRecord {
  label: string
  problem: Error
}

/** What y-mongodb-provider has stored, in any order. */
export type Records = AsyncIterable<UpdateRecord | MetaRecord | BadRecord>
