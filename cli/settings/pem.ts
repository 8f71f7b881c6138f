import { createPrivateKey, X509Certificate } from 'node:crypto'

const BLOCK = /-----BEGIN ([A-Z\d ]+)-----(.*?)-----END \1-----/gs

/** Gives the certificates in a PEM, as Node takes them. Node itself passes over one that is damaged. */
export function parseCertificates(text: string): string {
  const certificates = blocksOf(text, 'CERTIFICATE')
  for (const certificate of certificates) new X509Certificate(certificate)
  return certificates.join('')
}

export function parseTlsKey(text: string): string {
  if (/BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/.test(text))
    throw new Error('it has a passphrase, which `openssl pkey` removes')
  const [key] = blocksOf(text, 'PRIVATE KEY')
  createPrivateKey(key)
  return key
}

export function isPair(certificates: string, key: string): boolean {
  return new X509Certificate(certificates).checkPrivateKey(createPrivateKey(key))
}

/** With their line breaks put back, since those rarely survive the way into an environment variable. */
function blocksOf(text: string, kind: string): [string, ...string[]] {
  const [first, ...others] = [...text.matchAll(BLOCK)].flatMap(([, label = '', body = '']) => {
    const lines = body.replace(/\\[nr]|\s/g, '').replace(/.{64}(?=.)/g, '$&\n')
    return label.endsWith(kind) ? `-----BEGIN ${label}-----\n${lines}\n-----END ${label}-----\n` : []
  })
  if (first) return [first, ...others]
  throw new Error(
    text.includes('-----') ? `it holds no whole ${kind} block` : "it is no PEM; a file's path goes in the _FILE form",
  )
}
