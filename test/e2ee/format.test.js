import { createDecipheriv, hkdfSync } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { inflateSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { keyFromPassword } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { docOf } from '../support/documents.js'
import { readCarrier } from '../support/encrypted.js'
import { ROOT } from '../support/yrelay.js'

const FIXTURE = `${ROOT}test/fixtures/e2ee-1`
const { room, password, salt, key, text } = JSON.parse(readFileSync(`${FIXTURE}/carrier.json`))
const carrier = () => docOf(readFileSync(`${FIXTURE}/carrier.yjs`))

test('a carrier of version 1 opens with its password', async () => {
  expect(await keyFromPassword(password, salt)).toBe(key)
  expect((await readCarrier(carrier(), room, key)).getText('text').toString()).toBe(text)
})

test('it is laid out as docs/formats.md says', () => {
  const derive = (secret, use, bytes) => Buffer.from(hkdfSync('sha256', secret, room, `yrelay e2ee 1 ${use}`, bytes))
  const secrets = [derive(Buffer.from(key, 'base64url'), 'room', 32)]
  const [stored, doc, kinds] = [carrier(), new Y.Doc(), new Set()]
  for (const secret of secrets) {
    const name = new RegExp(`^e2ee:1:[01]:${derive(secret, 'id', 9).toString('base64url')}:\\d+$`)
    const roots = [...stored.share.keys()].filter((root) => name.test(root))
    for (const item of roots.flatMap((root) => stored.getArray(root).toArray())) {
      const decipher = createDecipheriv('aes-256-gcm', derive(secret, 'items', 32), item.subarray(1, 13))
      decipher.setAAD(item.subarray(0, 1)).setAuthTag(item.subarray(-16))
      let body = Buffer.concat([decipher.update(item.subarray(13, -16)), decipher.final()])
      const [isSnapshot, isDeflated] = [item[0] & 1, item[0] & 2]
      if (isSnapshot) {
        const count = body.readUInt32BE()
        for (let index = 0; index < count; index++) secrets.push(body.subarray(4 + 32 * index, 36 + 32 * index))
        body = body.subarray(4 + 32 * count)
      }
      ;(isSnapshot ? Y.applyUpdateV2 : Y.applyUpdate)(doc, isDeflated ? inflateSync(body) : body)
      kinds.add(item[0])
    }
  }
  expect([doc.getText('text').toString(), new Set(secrets.map(String)).size, [...kinds].sort()]).toEqual([
    text,
    2,
    [0, 1, 2, 3],
  ])
})
