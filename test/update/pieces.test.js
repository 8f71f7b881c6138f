import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { diff, encode, isEmpty, Pieces, scan, sizeOf } from '../../shared/update/index.ts'
import { docOf } from '../support/documents.js'
import { contentOf, richHistory } from '../support/histories.js'
import { seeded } from '../support/random.js'

test('pieces are small and show nothing, and with the rest they give the whole', () => {
  for (let seed = 0; seed < 80; seed++) {
    const random = seeded(seed)
    const history = richHistory(seed)
    const whole = docOf(...history)
    whole.getText('text').insert(0, 'a😀表é'.repeat(random.below(5000)))
    whole.getArray('array').insert(
      0,
      Array.from({ length: random.below(9000) }, (_, index) => index),
    )

    const peer = docOf(...history.slice(0, random.below(history.length)))
    const [before, theirs] = [contentOf(peer), Y.decodeStateVector(Y.encodeStateVector(peer))]
    const pieces = new Pieces(diff(scan(Y.encodeStateAsUpdate(whole)), theirs), theirs)
    for (
      let left = random.below(12), piece;
      left > 0 && !isEmpty((piece = pieces.take(1 + random.below(8000))));
      left--
    ) {
      expect(sizeOf(piece)).toBeLessThan(8000 + 32 * 1024)
      Y.applyUpdate(peer, encode(scan(encode(piece))))
      expect(contentOf(peer)).toEqual(before)
    }
    Y.applyUpdate(peer, encode(scan(encode(pieces.rest()))))
    expect(contentOf(peer)).toEqual(contentOf(whole))
  }
})
