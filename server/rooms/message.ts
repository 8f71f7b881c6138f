import type { Chunks } from '../../shared/bytes/writer.ts'

export type MessageType = 'step1' | 'step2' | 'update' | 'presence' | 'stateless'

type Encoded = readonly Chunks[]
type Encode = (message: Message, address: string) => Encoded

/** Addresses beyond the first few are each one client's own. */
const MOST_ENCODINGS = 4

/** Something for clients, in no protocol yet. However many get it, it is encoded once for each protocol and address. */
export class Message {
  readonly type: MessageType
  readonly body: Chunks
  readonly #encodings: { address: string; encode: Encode; encoded: Encoded }[] = []

  constructor(type: MessageType, body: Chunks) {
    this.type = type
    this.body = body
  }

  encodedFor(address: string, encode: Encode): Encoded {
    for (const known of this.#encodings) if (known.address === address && known.encode === encode) return known.encoded
    const encoded = encode(this, address)
    if (this.#encodings.length < MOST_ENCODINGS) this.#encodings.push({ address, encode, encoded })
    return encoded
  }
}
