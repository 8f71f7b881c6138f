import { useEffect, useInsertionEffect } from 'react'
import type { Encryption } from '../e2ee/index.ts'
import { useConnection } from './context.ts'
import { NOT_OPEN, type DocumentState } from './open-document.ts'

export const OPEN_UNENCRYPTED: DocumentState = {
  ...NOT_OPEN,
  status: 'disconnected',
  error: new Error('The room is already open without encryption. Give `encryption` to the hook that opens it first'),
}

export interface YjsEncryptionOption {
  /** What `withKey` of yrelay/e2ee gives. */
  encryption?: Encryption
}

export function useEncryption(room: string, encryption: Encryption | undefined): void {
  const connection = useConnection()
  // An option that is written inline is another object on every render.
  const dependencies = [connection, room, encryption?.key, String(encryption?.oldKeys)]
  // Before all other effects, since any hook of the same commit may be the one that opens the room.
  useInsertionEffect(() => encryption && connection.encrypt(room, encryption), dependencies)
  useEffect(() => encryption && connection.find(room)?.encryption?.useKeys(encryption), dependencies)
}
