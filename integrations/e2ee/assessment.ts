import type { Carrier } from './carrier.ts'
import { EncryptionError } from './errors.ts'
import { isNewerFormat } from './format.ts'
import type { Keyring } from './keyring.ts'
import type { Ledger } from './ledger.ts'
import type { RoomKey } from './room-key.ts'

/** What the carrier's items mean for a client with these keys. */
export interface Assessment {
  /** Why this client must write nothing. */
  refusal: EncryptionError | undefined
  damage: EncryptionError | undefined
  /** Whether the carrier has items under this client's keys, which shows without a server that they are right. */
  isKeyConfirmed: boolean
  /** The keys that the current one replaces in this room. */
  oldKeys: RoomKey[]
  /** Whether some item in the document would stay unreadable to a client with the current key alone. */
  needsRekeying: boolean
}

export function assess(carrier: Carrier, ledger: Ledger, keyring: Keyring): Assessment {
  const { current } = keyring
  const lineage = keyring.lineage()
  const inUse = [...ledger.keysInUse.keys()]
  const strays = carrier.strays()
  const isKeyConfirmed = inUse.some((id) => lineage.has(id))
  const oldIds = [...lineage].filter((id) => id !== current.id && (inUse.includes(id) || keyring.wasReplaced(id)))
  const areOldKeysCarried = [...ledger.snapshots].some(
    ([{ keyId }, { oldKeyIds }]) => keyId === current.id && oldIds.every((id) => oldKeyIds.includes(id)),
  )
  const foreign = inUse.filter((id) => !lineage.has(id))

  /** Two clients can both find a room empty and begin under different keys. The key with more items keeps the room. */
  function hasLostTo(id: string): boolean {
    const lead = carrier.countWritten(new Set([id])) - carrier.countWritten(lineage)
    return lead > 0 || (lead === 0 && id < current.id)
  }

  function refusal(): EncryptionError | undefined {
    if (strays.some(({ root }) => isNewerFormat(root))) {
      return new EncryptionError('newer-format', 'The room is encrypted in a newer format. Update yrelay/e2ee')
    }
    const hasNewerKey = foreign.some((id) => ledger.keysInUse.get(id)!.rotated > 0)
    if (keyring.wasReplaced(current.id) || (hasNewerKey && carrier.countWritten(lineage) > 0)) {
      return new EncryptionError('wrong-key', "The room's key was rotated, and this is not the new one")
    }
    if (foreign.some((id) => !isKeyConfirmed || hasLostTo(id))) {
      return new EncryptionError('wrong-key', 'The room is encrypted with another key, or for another room name')
    }
    if (strays.length > 0 && !isKeyConfirmed) {
      return new EncryptionError('not-encrypted', 'The room holds content that is not encrypted')
    }
  }

  function damage(): EncryptionError | undefined {
    const structs = [...ledger.damaged.keys(), ...strays].map(({ struct }) => struct)
    if (!structs[0]) return
    const { client, clock } = structs[0].id
    const message = `${structs.length} of the room's items cannot be read, such as ${client}:${clock}, so the document may lack edits`
    return new EncryptionError('damaged', message, { cause: ledger.damaged.values().next().value })
  }

  return {
    refusal: refusal(),
    damage: damage(),
    isKeyConfirmed,
    oldKeys: oldIds.map((id) => keyring.find(id)!),
    needsRekeying:
      (oldIds.length > 0 && !areOldKeysCarried) ||
      (foreign.length > 0 && [...ledger.applied.keys()].some(({ keyId }) => !lineage.has(keyId))),
  }
}
