import { randomInt } from 'node:crypto'
import { ByteWriter } from '../../dist/shared/bytes/writer.js'

const [FIRST_STRING, NEXT_STRING] = [0x04, 0x84]
const [FIRST_VALUE, NEXT_VALUE] = [0x28, 0xa8]
const [OBJECT, INTEGER] = [118, 125]
const CURSOR_BYTES = 250

/** Someone who edits, and moves a cursor. Each edit takes one clock, and so does each move. */
class Author {
  client = randomInt(2 ** 28, 2 ** 32)
  sentAt = []
  movedAt = []

  nextMove() {
    const clock = this.movedAt.push(performance.now())
    const state = JSON.stringify(this.presenceAt(clock))
    return new ByteWriter().uint(1).uint(this.client).uint(clock).string(state).toBytes()
  }

  /** An update with one struct, up to that struct's first byte. */
  beginUpdate() {
    const clock = this.sentAt.push(performance.now()) - 1
    return { clock, writer: new ByteWriter().uint(1).uint(1).uint(this.client).uint(clock) }
  }
}

/** Makes the updates that Yjs would make for someone who types one letter after another. */
export class Typist extends Author {
  next() {
    const { clock, writer } = this.beginUpdate()
    if (clock === 0) writer.byte(FIRST_STRING).uint(1).string('typed')
    else
      writer
        .byte(NEXT_STRING)
        .uint(this.client)
        .uint(clock - 1)
    return writer
      .string('etaoin '[clock % 7])
      .uint(0)
      .toBytes()
  }

  presenceAt(clock) {
    const place = { tname: 'typed', item: { client: this.client, clock }, assoc: 0 }
    const state = { user: { name: '', color: '#30bced' }, cursor: { anchor: place, head: place } }
    state.user.name = 'Typist'.padEnd(CURSOR_BYTES - JSON.stringify(state).length, '.')
    return state
  }
}

/** Yjs 14 writes the same, under a longer ID. */
export class Typist14 extends Typist {
  client = randomInt(2 ** 47, 2 ** 48) * 32
}

/** Makes those of someone who drags a shape: each overwrites one key of a map, and so deletes the value before it. */
export class Dragger extends Author {
  next() {
    const { clock, writer } = this.beginUpdate()
    if (clock === 0) writer.byte(FIRST_VALUE).uint(1).string('shapes').string(`shape-${this.client}`)
    else
      writer
        .byte(NEXT_VALUE)
        .uint(this.client)
        .uint(clock - 1)
    writer.uint(1).byte(OBJECT).uint(4)
    for (const key of ['x', 'y', 'width', 'height'])
      writer
        .string(key)
        .byte(INTEGER)
        .byte(clock % 64)
    return (
      clock === 0
        ? writer.uint(0)
        : writer
            .uint(1)
            .uint(this.client)
            .uint(1)
            .uint(clock - 1)
            .uint(1)
    ).toBytes()
  }

  presenceAt(clock) {
    return { user: { name: 'Dragger', color: '#30bced' }, pointer: { x: clock % 1920, y: clock % 1080 } }
  }
}
