import { scan } from '../scan.ts'
import type { Update } from '../update.ts'
import { DeleteTable } from './delete-table.ts'
import { StructTable } from './struct-table.ts'

export interface Tables {
  update: Update
  structs: StructTable
  deletes: DeleteTable
}

/** Validates a V1 update, and indexes each of its structs and deletes. */
export function tabulate(bytes: Uint8Array): Tables {
  const update = scan(bytes)
  const structs = new StructTable(bytes, update.spans)
  return { update, structs, deletes: new DeleteTable(structs, update.deletes) }
}
