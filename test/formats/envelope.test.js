import { crc32 } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { byBytes, nameProblem } from '../../shared/names.ts'
import { seal, unseal } from '../../shared/segments/envelope.ts'
import { Keyring } from '../../shared/segments/keyring.ts'
import { markKey, parseKey, prefixOfNames } from '../../shared/segments/keys.ts'

const NO_KEYS = new Keyring([])

function changed(sealed, change) {
  const bytes = Buffer.from(sealed)
  change(bytes)
  bytes.writeUInt32BE(crc32(bytes.subarray(0, -4)), bytes.length - 4)
  return bytes
}

test('a compressed blob cannot expand past the limit, whatever its header says', async () => {
  const sealed = await seal(new Uint8Array(2_000_000), 'key', NO_KEYS)
  await expect(unseal(sealed, 'key', NO_KEYS, 1_000_000)).rejects.toThrow(/would expand to 2000000 bytes/)
  const understated = changed(sealed, (bytes) => (bytes[10] = 1))
  await expect(unseal(understated, 'key', NO_KEYS, 1_000_000)).rejects.toThrow(/larger than/)
})

test('a newer format is named, not misread', async () => {
  const newer = changed(await seal(Uint8Array.of(1), 'key', NO_KEYS), (bytes) => (bytes[4] = 2))
  await expect(unseal(newer, 'key', NO_KEYS, 100)).rejects.toThrow('its format, version 2, needs a newer yrelay')
})

test('keys give their names back, sort like them, and keep their prefixes', () => {
  const part = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 3 }),
    fc.string({ maxLength: 4 }),
    fc.constantFrom('a'.repeat(199), '表'.repeat(22)),
  )
  const name = fc
    .array(part, { maxLength: 4 })
    .map((parts) => parts.join(''))
    .filter((text) => !nameProblem(text))
  const property = fc.property(name, name, name, (start, a, b) => {
    const rooms = [start, start + a, start + b, a].filter((room) => !nameProblem(room))
    const keys = rooms.map((room) => markKey(room, 1, 'deleted'))
    expect(keys.toSorted().map((key) => parseKey(key).room)).toEqual(rooms.toSorted(byBytes))
    expect(keys.filter((key) => key.startsWith(prefixOfNames('documents', start)))).toHaveLength(
      rooms.filter((room) => room.startsWith(start)).length,
    )
  })
  fc.assert(property, { seed: 1, numRuns: 2000 })
})
