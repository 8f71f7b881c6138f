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
  let rest: Y.UpdateDecoderV2['restDecoder'] | undefined
  class WatchedDecoder extends Y.UpdateDecoderV2 {
    constructor(decoder: Y.UpdateDecoderV2['restDecoder']) {
      super((rest = decoder))
    }
  }
  Y.decodeUpdateV2(own, WatchedDecoder)
  if (rest?.pos !== own.length) throw new Error('it does not end where its content does')
  return scan(Y.convertUpdateFormatV2ToV1(own))
}
