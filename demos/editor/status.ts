import type { WebsocketProvider } from 'y-websocket'
import { element } from '../../server/console/page.ts'

export function showStatus(provider: WebsocketProvider, isReadOnly: boolean): void {
  const status = element('status')
  function show(state: string, text: string): void {
    status.dataset.state = state
    status.textContent = text
  }

  provider.on('sync', (isSynced) => {
    if (isSynced) show('connected', isReadOnly ? 'Connected, read-only' : 'Connected')
  })
  provider.on('connection-close', (event) => {
    // After a close code in this range, y-websocket does not try again.
    if (event && event.code >= 4400 && event.code < 4500) show('refused', event.reason)
    else show('offline', 'Offline, reconnecting')
  })
}
