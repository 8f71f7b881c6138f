import { generateKeyPairSync } from 'node:crypto'
import { fstatSync } from 'node:fs'
import { newStorageKey } from '../../shared/segments/keyring.ts'

/** Prints a P-384 key pair, which y-redis's token issuers can use too. */
export function keygen({ storage }: { storage?: boolean }, prefix: string): void {
  // After `>> .env`, the key would be lost in a last line that has no line break.
  const output = fstatSync(process.stdout.fd)
  if (output.isFile() && output.size > 0) console.log()
  if (storage) return console.log(`${prefix}STORAGE_KEYS=${newStorageKey()}`)
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-384' })
  console.log(`${prefix}AUTH_PUBLIC_KEY='${JSON.stringify(publicKey.export({ format: 'jwk' }))}'`)
  console.log(`${prefix}AUTH_PRIVATE_KEY='${JSON.stringify(privateKey.export({ format: 'jwk' }))}'`)
}
