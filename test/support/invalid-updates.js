import * as Y from 'yjs'
import { docOf, updateWith } from './documents.js'
import { hex } from './wire.js'

const ONE_STRUCT = '01 01 01 00'
const IN_ROOT = '01 01 74'

/** Updates that Yjs throws on, applies in part, or is silently damaged by, each with what its sender should be told. */
export const INVALID_UPDATES = [
  ['truncated', `${ONE_STRUCT} 04 ${IN_ROOT} 05 61`, /ends too soon/],
  ['an unknown kind', `${ONE_STRUCT} 0b ${IN_ROOT} 00`, /unknown kind of struct/],
  ['an embed that is not JSON', `${ONE_STRUCT} 05 ${IN_ROOT} 01 7b 00`, /not JSON/],
  ['a format that is not JSON', `${ONE_STRUCT} 06 ${IN_ROOT} 01 62 01 7b 00`, /not JSON/],
  ['a huge count', '01 ff ff ff ff 0f 01 00', /ends too soon/],
  ['no delete set', `${ONE_STRUCT} 04 ${IN_ROOT} 01 61`, /ends too soon/],
  ['an origin at its own later clock', `01 02 01 00 04 ${IN_ROOT} 01 61 84 01 05 01 62 00`, /own future/],
  ['a right origin at its own later clock', `01 02 01 00 04 ${IN_ROOT} 01 61 44 01 05 01 62 00`, /own future/],
  ['itself as its parent', `${ONE_STRUCT} 04 00 01 00 01 61 00`, /own future/],
  ['an empty delete range', '00 01 05 01 00 00', /range is empty/],
  ['an empty deleted struct', `${ONE_STRUCT} 01 ${IN_ROOT} 00 00`, /struct is empty/],
  ['an empty collected struct', `${ONE_STRUCT} 00 00 00`, /struct is empty/],
  ['a client in two sections', `02 01 01 00 04 ${IN_ROOT} 01 61 01 01 01 84 01 00 01 62 00`, /appears twice/],
  ['text that is not UTF-8', `${ONE_STRUCT} 04 ${IN_ROOT} 01 ff 00`, /not UTF-8/],
  ['an unknown shared type', `${ONE_STRUCT} 07 ${IN_ROOT} 09 00`, /unknown shared type/],
  ['an unknown value', `${ONE_STRUCT} 08 ${IN_ROOT} 01 05 00`, /unknown value type/],
  ['values nested 10,000 deep', `${ONE_STRUCT} 08 ${IN_ROOT} 01 ${'75 01'.repeat(10_000)} 7e 00`, /more than 200 deep/],
  ['a number for a subdocument’s ID', `${ONE_STRUCT} 09 ${IN_ROOT} 01 61 76 01 04 67 75 69 64 7d 05 00`, /hold an ID/],
  ['no bytes', '', /ends too soon/],
  ['the V2 encoding', Buffer.from(Y.encodeStateAsUpdateV2(docOf(updateWith('abc')))).toString('hex'), /only V1/],
].map(([name, bytes, reason]) => ({ name, update: hex(bytes), reason }))
