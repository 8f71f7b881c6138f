import type { Line } from '../sockets/line.ts'
import { speakYWebsocket } from './y-websocket.ts'

/** Stays silent until the first message. */
export function greet(line: Line): void {
  line.socket.conversation = {
    receive(first) {
      const conversation = speakYWebsocket(line)
      line.socket.conversation = conversation
      conversation.receive(first)
    },
    keepAlive() {},
    end() {},
  }
}
