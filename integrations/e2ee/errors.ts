export type EncryptionErrorCode =
  'invalid-key' | 'wrong-key' | 'not-encrypted' | 'newer-format' | 'damaged' | 'refused' | 'not-writable' | 'failed'

export class EncryptionError extends Error {
  override readonly name = 'EncryptionError'
  readonly code: EncryptionErrorCode

  constructor(code: EncryptionErrorCode, message: string, options?: ErrorOptions) {
    super(message, options)
    this.code = code
  }
}
