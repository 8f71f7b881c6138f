import { HocuspocusProvider } from '@hocuspocus/provider'

/** When a room is closed and at once opened again, answers to the old handshake must not count for the new one. */
export class Provider extends HocuspocusProvider {
  override decrementUnsyncedChanges(): void {
    if (this.isAuthenticated) super.decrementUnsyncedChanges()
  }

  override authenticatedHandler(scope: string): void {
    if (!this.isAuthenticated) this.synced = false
    super.authenticatedHandler(scope)
  }
}
