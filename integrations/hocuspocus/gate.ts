import type { Connection, Document, Extension } from '@hocuspocus/server'
import { readYjsMessage, type Incoming } from '../../server/protocols/yjs-messages.ts'
import { closeReason } from '../../server/websocket/frame.ts'
import { ByteReader } from '../../shared/bytes/reader.ts'
import { hasCode } from '../../shared/errors.ts'
import { asRefusal } from './refusal.ts'
import type { Replica } from './replica.ts'

const SYNC = 0
/** Meant for other servers, but Hocuspocus applies a client's too. */
const SYNC_REPLY = 4
const CLOSE = 7
const TRY_AGAIN = 1013
const SYNC_STEPS = ['step1', 'step2', 'update'] as const

/** Holds each message back from Hocuspocus, which would acknowledge and relay it at once, until the log has its part. */
export function createGate(version: string, replicas: WeakMap<Document, Replica>): Extension {
  const answered = new WeakSet<Connection>()

  /**
   * A CLOSE that was queued offline comes after the handshake of the provider that opened the document again, and
   * before its answer. Hocuspocus would close the document, and only a new socket makes that provider sync.
   */
  function watchForOldClose(connection: Connection, frame: Uint8Array): void {
    const reader = new ByteReader(frame, 'message')
    reader.buffer()
    const type = reader.uint()
    if (type === SYNC && SYNC_STEPS[reader.uint()] === 'step2') answered.add(connection)
    if (type === CLOSE && !answered.has(connection))
      connection.webSocket.close(TRY_AGAIN, 'A document was closed during its handshake; reconnect to sync')
  }

  async function pass(connection: Connection, read: () => Incoming | undefined): Promise<void> {
    try {
      await replicas.get(connection.document)?.receive(connection, read)
    } catch (error) {
      const refusal = asRefusal(error)
      // Hocuspocus closes only the document, after which a provider never syncs again.
      if (!hasCode(error, 'too-large')) connection.webSocket.close(refusal.code, closeReason(refusal.reason).toString())
      throw refusal
    }
  }

  // The last hook that can refuse a message: version 3 does not wait for beforeSync.
  if (version.startsWith('3.')) {
    return {
      beforeHandleMessage({ connection, update }) {
        watchForOldClose(connection, update)
        return pass(connection, () => readSync(update))
      },
    }
  }
  return {
    beforeHandleMessage: ({ connection, update }) => Promise.resolve(watchForOldClose(connection, update)),
    beforeSync: ({ connection, type, payload }) =>
      pass(connection, () => SYNC_STEPS[type] && { type: SYNC_STEPS[type], body: payload }),
  }
}

function readSync(frame: Uint8Array): Incoming | undefined {
  const reader = new ByteReader(frame, 'message')
  reader.string()
  const type = reader.uint()
  if (type !== SYNC && type !== SYNC_REPLY) return undefined
  const message = readYjsMessage(SYNC, reader)
  reader.expectEnd()
  return message
}
