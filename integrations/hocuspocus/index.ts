import type { Document, Extension } from '@hocuspocus/server'
import { createContext, type Context } from '../../server/context.ts'
import type { ServerOptions } from '../../server/options.ts'
import { Rooms } from '../../server/rooms/rooms.ts'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { YrelayError } from '../../shared/errors.ts'
import { checkRoomName } from '../../shared/names.ts'
import { createGate } from './gate.ts'
import { asRefusal } from './refusal.ts'
import { Replica } from './replica.ts'
import { userFinder } from './users.ts'

/** Above Hocuspocus's default of 100, so that other hooks find the document loaded. */
const PRIORITY = 1000
const LAST_WRITES_TIME = 3000

export type ExtensionOptions = Pick<
  ServerOptions,
  'log' | 'store' | 'storageKeys' | 'saveDelay' | 'cacheBytes' | 'maxDocumentBytes' | 'historyKeep' | 'logger'
> & {
  /** Whom an edit is credited to, from what `onAuthenticate` returned. With history on, the default is `user.id` or `userId`. */
  user?(this: void, context: Record<string, unknown>): string | number | null | undefined
}

/** Makes one Hocuspocus server keep its documents in yrelay's log and store, and share rooms with yrelay servers. */
export function createExtension(options: ExtensionOptions): Extension {
  const replicas = new WeakMap<Document, Replica>()
  let starting: Promise<{ context: Context; rooms: Rooms }> | undefined

  return {
    extensionName: 'yrelay',
    priority: PRIORITY,

    onConfigure({ configuration, version }) {
      if (parseInt(version) < 3) throw new YrelayError('invalid-setting', 'yrelay/hocuspocus needs Hocuspocus 3 or 4')
      // No priority comes after the server's own hooks, and an edit that they refuse must not be in the log.
      configuration.extensions.push(createGate(version, replicas))
      return Promise.resolve()
    },

    async onLoadDocument({ document, documentName, instance }) {
      try {
        checkRoomName(documentName)
        starting ??= createContext(options).then((made) => {
          // Hocuspocus authenticates them.
          const context = { ...made, areUsersUnverified: false }
          return { context, rooms: new Rooms(context) }
        })
        const replica = new Replica(document, await starting, userFinder(options))
        replicas.set(document, replica)
        document.on('destroy', () => replica.close())
        // Hocuspocus reports a load that fails in any hook, but does not always destroy its document.
        instance.loadingDocuments.get(documentName)?.catch(() => replica.close())
        await replica.load()
      } catch (error) {
        throw asRefusal(error)
      }
    },

    /** What other hooks loaded is in the log before a client sees it. */
    async afterLoadDocument({ document }) {
      await replicas.get(document)?.untilLogged()
    },

    /** A direct connection's `disconnect` waits for this. */
    async onStoreDocument({ document }) {
      await replicas.get(document)?.untilLogged()
    },

    async onDestroy() {
      if (!starting) return
      const { context, rooms } = await starting
      if (!(await finishesWithin(LAST_WRITES_TIME, rooms.untilEmpty()))) {
        context.logger.warn({}, 'Some edits did not reach the log; their authors will send them to the next server')
      }
      rooms.close()
    },
  }
}
