import * as Y from 'yjs'
import { ByteReader } from '../../shared/bytes/reader.ts'
import { explain } from '../../shared/errors.ts'
import { scan, type Update } from '../../shared/update/index.ts'

const V2_COLUMNS = 9

/** Validates an update in either encoding. */
export function readUpdate(bytes: Uint8Array): Update {
  if (bytes.length === 0) throw new Error('it is empty')
  // Every V2 update starts with a zero. Of V1 updates, only those that hold nothing but deletes do.
  if (bytes[0] !== 0) return scan(bytes)
  try {
    return readV2(bytes)
  } catch (notV2) {
    try {
      return scan(bytes)
    } catch (cause) {
      throw new Error(`it is neither V2 (${explain(notV2)}) nor V1`, { cause })
    }
  }
}

export function readV2(bytes: Uint8Array): Update {
  // Yjs checks neither that the columns are whole nor that it has read everything.
  const frame = new ByteReader(bytes, 'V2 update')
  if (frame.byte() !== 0) frame.fail('it does not start with a zero')
  for (let column = 0; column < V2_COLUMNS; column++) frame.buffer()

  // A copy, since Yjs would read past the end of a view, into whatever lies behind it.
  const own = new Uint8Array(bytes)
  Y.decodeUpdateV2(own, StrictDecoder)
  if (lastRest?.pos !== own.length) throw new Error('it does not end where its content does')
  return scan(Y.convertUpdateFormatV2ToV1(own))
}

/** Yjs makes the decoder itself, and does not hand it out. */
let lastRest: Y.UpdateDecoderV2['restDecoder'] | undefined

class StrictDecoder extends Y.UpdateDecoderV2 {
  constructor(rest: Y.UpdateDecoderV2['restDecoder']) {
    super(rest)
    lastRest = rest
  }

  /** Called for each struct. Past its end a column gives zeros, so a damaged count would fill the memory. */
  override readInfo(): number {
    const columns = [
      this.lenDecoder,
      this.stringDecoder.decoder,
      this.clientDecoder,
      this.typeRefDecoder,
      this.restDecoder,
    ]
    if (columns.some(({ pos, arr }) => pos > arr.length)) throw new Error('it ends too soon')
    return super.readInfo()
  }
}
