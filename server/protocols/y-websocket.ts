import { ByteReader } from '../../shared/bytes/reader.ts'
import { ByteWriter } from '../../shared/bytes/writer.ts'
import { hasCode } from '../../shared/errors.ts'
import type { Message } from '../rooms/message.ts'
import { frame, type Frame } from '../sockets/frame.ts'
import type { Line } from '../sockets/line.ts'
import type { Conversation } from '../sockets/socket.ts'
import { Channel } from './channel.ts'
import { AUTH, readYjsMessage, writeYjsMessage } from './yjs-messages.ts'

const PERMISSION_DENIED = 0
const NO_ADDRESS = ''

/** One room for each socket, named by the URL. */
export class YWebsocket extends Channel implements Conversation {
  constructor(line: Line) {
    super(line, line.room)
    const { pass } = line
    if (pass) this.admit(pass)
    else void this.admitWith(undefined)
  }

  read(bytes: Uint8Array): void {
    const reader = new ByteReader(bytes, 'message')
    // Apps add types of their own, which a server that does not know them is expected to ignore.
    const message = readYjsMessage(reader.uint(), reader)
    if (message) this.receive(message)
  }

  refuse(error: unknown): void {
    const { socket } = this.line
    // The client prints this, which it does not do with a close reason.
    if (hasCode(error, 'unauthorized') || hasCode(error, 'forbidden')) {
      socket.write(frame(new ByteWriter().uint(AUTH).uint(PERMISSION_DENIED).string(error.message).toChunks()))
    }
    socket.refuse(error)
  }

  protected frame(message: Message): Frame {
    return message.frameFor(NO_ADDRESS, encode)
  }

  // Told that it is gone, this client speaks up by itself.
  askForPresence(): void {}

  // The protocol has no word for these.
  onAccessChanged(): void {}
  onExpiring(): void {}
  protected acknowledge(): void {}
}

function encode({ type, body }: Message): Frame {
  // The protocol has no stateless messages.
  return type === 'stateless' ? [] : frame(writeYjsMessage(new ByteWriter(), type, body).toChunks())
}
