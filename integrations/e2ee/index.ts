export { EncryptedDocument, type EncryptedDocumentOptions } from './encrypted-document.ts'
export { EncryptionError, type EncryptionErrorCode } from './errors.ts'
export { generateKey, keyFromPassword } from './keys.ts'
export type { CarrierProvider } from './provider.ts'
