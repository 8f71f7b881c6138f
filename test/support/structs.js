import * as encoding from 'lib0/encoding'

/**
 * An update from structs that are written out by hand, where Yjs would take too long or would never write them.
 * Each is `{ client, origin?, right?, parent?, key? }` with one of `text`, `values` or `type`, and takes its client's
 * next clock. An ID is `[client, clock]`, and a delete is `[client, clock, length]`.
 */
export function updateOf(structs, deletes = []) {
  const byClient = (list, clientOf) => {
    const groups = new Map()
    for (const item of list)
      (groups.get(clientOf(item)) ?? groups.set(clientOf(item), []).get(clientOf(item))).push(item)
    return [...groups].sort(([a], [b]) => b - a)
  }
  return encoding.encode((encoder) => {
    const uint = (...numbers) => numbers.forEach((number) => encoding.writeVarUint(encoder, number))
    const string = (text) => encoding.writeVarString(encoder, text)
    const sections = byClient(structs, ({ client }) => client)
    uint(sections.length)
    for (const [client, own] of sections) {
      uint(own.length, client, 0)
      for (const { origin, right, parent = 'root', key, text, values, type } of own) {
        const kind = text ? 4 : values ? 8 : 7
        encoding.writeUint8(encoder, kind | (origin ? 0x80 : 0) | (right ? 0x40 : 0) | (key === undefined ? 0 : 0x20))
        uint(...(origin ?? []), ...(right ?? []))
        if (!origin && !right) {
          if (Array.isArray(parent)) uint(0, ...parent)
          else (uint(1), string(parent))
          if (key !== undefined) string(key)
        }
        if (text) string(text)
        else uint(values ? values.length : type)
        for (const value of values ?? []) encoding.writeAny(encoder, value)
      }
    }
    const deleted = byClient(deletes, ([client]) => client)
    uint(deleted.length)
    for (const [client, ranges] of deleted) {
      uint(client, ranges.length)
      for (const [, clock, length] of ranges) uint(clock, length)
    }
  })
}
