import { WebSocket } from 'ws'

const TOO_LARGE = 1009

interface Listener {
  onMessage(message: Buffer, isBinary: boolean): void
  onPong(answered: number): void
  onOversize(): void
  onError(error: Error): void
  onClose(): void
}

/** ws's WebSocket, with one listener in place of a closure for each event, since a server has very many idle ones. */
export class LeanWebSocket extends WebSocket {
  listener: Listener | undefined

  override emit(event: string | symbol, ...args: unknown[]): boolean {
    if (event === 'message') this.listener?.onMessage(args[0] as Buffer, args[1] as boolean)
    else if (event === 'pong') this.listener?.onPong(Number(String(args[0])))
    else if (event === 'error') this.listener?.onError(args[0] as Error)
    else if (event === 'close') this.listener?.onClose()
    // An error that has no listener of the usual kind would be thrown.
    return event === 'error' || super.emit(event, ...args)
  }

  /** Left alone, ws closes at once and without a reason on a message that is too large, and clients redial in a loop. */
  override close(code?: number, reason?: string | Buffer): void {
    if (code === TOO_LARGE && reason === undefined) this.listener?.onOversize()
    else super.close(code, reason)
  }
}
