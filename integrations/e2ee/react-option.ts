import { EncryptedDocument } from './encrypted-document.ts'
import { parseKey } from './keys.ts'
import type { CarrierProvider } from './provider.ts'

/** For the hooks of yrelay/react, which import nothing of this folder, so that other apps bundle none of it. */
export interface Encryption {
  readonly key: string
  readonly oldKeys: string[]
  open(provider: CarrierProvider, room: string): EncryptedDocument
}

export function withKey(key: string, oldKeys: string[] = []): Encryption {
  for (const each of [key, ...oldKeys]) parseKey(each)
  return { key, oldKeys, open: (provider, room) => new EncryptedDocument({ provider, room, key, oldKeys }) }
}
