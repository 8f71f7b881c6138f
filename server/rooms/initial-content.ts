import { create, toUpdate } from '../../shared/documents/create.ts'
import type { LiveDocument } from '../../shared/live/live-document.ts'
import type { Context } from '../context.ts'
import { callHook } from '../call-hook.ts'

/** Asks the app for starting content if the document does not exist. */
export async function giveInitialContent(
  context: Context,
  { name: room, document }: { name: string; document: LiveDocument },
  user: string,
): Promise<void> {
  if ((await document.read()).exists) return
  const update = await askForInitialContent(context, room, user)
  if (!update) return
  await create(context, room, update, {})
  // Whichever server won, this one must not answer from the listing that it had before.
  document.onStoreChanged()
}

export function askForInitialContent(
  context: Context,
  room: string,
  user: string,
): Promise<Uint8Array | undefined | null> {
  // Content that is not valid is the hook's failure, not the client's.
  return callHook('initialContent', async () => {
    const content = await context.hooks.initialContent?.({ room, user })
    return (
      content &&
      toUpdate(context, room, content).catch((cause: unknown) => Promise.reject(new Error('its content', { cause })))
    )
  })
}
