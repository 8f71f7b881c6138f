import * as encoding from 'lib0/encoding'

const TELLING_BYTES = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0x20, 0x40, 0x75, 0x76, 0x7f, 0x80, 0xc4, 0xff]

/** A few small changes, which mostly leave enough structure to get deep into a parser. */
export function mutate(original, random) {
  const bytes = Array.from(original)
  for (let left = 1 + random.below(3); left > 0; left--) {
    const at = random.below(bytes.length)
    random.pick([
      () => (bytes[at] = random.below(256)),
      () => (bytes[at] = random.pick(TELLING_BYTES)),
      () => (bytes[at] ^= 1 << random.below(8)),
      () => (bytes[at] = (bytes[at] + random.pick([1, 255])) % 256),
      () => bytes.splice(at, 1 + random.below(4)),
      () => bytes.splice(at, 0, random.pick(TELLING_BYTES)),
      () => bytes.splice(at, 0, ...bytes.slice(random.below(bytes.length)).slice(0, random.below(12))),
    ])()
  }
  return Uint8Array.from(bytes)
}

/** An update that is well formed, but whose structs point anywhere in a document by these clients. */
export function generateUpdate(random, clients) {
  return encoding.encode((encoder) => {
    const uint = (...numbers) => numbers.forEach((number) => encoding.writeVarUint(encoder, number))
    const string = (...texts) => encoding.writeVarString(encoder, random.pick(texts))
    const anyId = () => uint(random.pick([...clients, 7, 8]), random.below(random.pick([4, 40])))
    const authors = random.pick([[7], [8, 7], [7, clients[0]]])

    uint(authors.length)
    for (const client of authors) {
      const structs = 1 + random.below(4)
      uint(structs, client, random.pick([0, 0, 0, random.below(30)]))
      for (let left = structs; left > 0; left--) {
        const kind = random.below(11)
        const flags = kind === 0 || kind === 10 ? 0 : random.below(8) << 5
        encoding.writeUint8(encoder, kind | flags)
        if (flags & 0x80) anyId()
        if (flags & 0x40) anyId()
        if (kind !== 0 && kind !== 10 && !(flags & 0xc0)) {
          const isRoot = random.chance(0.5)
          uint(Number(isRoot))
          if (isRoot) string('text', 'array', 'map', 'xml')
          else anyId()
          if (flags & 0x20) string('a', 'b')
        }
        const length = () => uint(1 + random.below(5))
        const json = () => string('1', 'null', '{"a":1}')
        const values = (write) => (uint(2), write(), write())
        const any = () => encoding.writeAny(encoder, random.pick([1, null, { a: [] }]))
        const sharedType = (type = random.below(7)) => (uint(type), (type === 3 || type === 5) && string('p'))
        const options = () => encoding.writeAny(encoder, random.pick([{}, { gc: 1, autoLoad: true }, { guid: 5 }]))
        const contents = [length, length, () => values(json), () => string('ab'), () => string('a', 'a😀b'), json]
        contents.push(
          () => (string('bold'), json()),
          sharedType,
          () => values(any),
          () => (string('sub'), options()),
          length,
        )
        contents[kind]()
      }
    }

    const deletes = random.below(2)
    uint(deletes)
    if (deletes) uint(random.pick([...clients, 7]), 1, random.below(30), 1 + random.below(10))
  })
}
