import type { ReactElement } from 'react'
import { useYjsDocument, type YjsDocument } from 'yrelay/react'

export function Status({ room }: { room: string }): ReactElement {
  const state = useYjsDocument(room)
  const label = labelFor(state)
  return (
    <output data-state={label} title={state.error?.message}>
      {label}
    </output>
  )
}

function labelFor({ error, status, synced, readOnly, hasUnsavedChanges }: YjsDocument): string {
  if (status === 'disconnected') return error?.message === 'permission-denied' ? 'Refused' : 'Offline'
  if (!synced) return 'Connecting'
  if (readOnly) return 'Read-only'
  return hasUnsavedChanges ? 'Syncing' : 'Synced'
}
