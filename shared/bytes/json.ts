export function encodeJson(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value))
}

export function decodeJson<T>(body: Uint8Array): T {
  return JSON.parse(Buffer.from(body).toString()) as T
}
