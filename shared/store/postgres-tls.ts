import { existsSync, readFileSync } from 'node:fs'
import { createSecureContext, rootCertificates } from 'node:tls'
import type { ClientConfig } from 'pg'

/** pg treats them as `verify-full`, and prints a warning that its next major version will not. */
const ALIASES = ['prefer', 'require', 'verify-ca']
/** Debian and Alpine, Red Hat, SUSE, macOS and the BSDs. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
]
const UNKNOWN_AUTHORITY = /SELF_SIGNED_CERT|UNABLE_TO_GET_ISSUER_CERT|UNABLE_TO_VERIFY_LEAF_SIGNATURE/

/** What to give pg for a URL that may have been written for psql. */
export function connectionFor(url: string): Pick<ClientConfig, 'connectionString' | 'ssl'> {
  // As text, since `URL` refuses some that pg takes, such as those of a Unix socket.
  const [, address = url, query = ''] = /^([^?]*)\?([^#]*)/.exec(url) ?? []
  const { sslmode = '', sslrootcert, sslcert, sslkey, uselibpqcompat } = Object.fromEntries(new URLSearchParams(query))
  // The error would quote the value, which may be the key itself.
  for (const [name, file] of Object.entries({ sslrootcert, sslcert, sslkey })) {
    if (file && file !== 'system' && !existsSync(file))
      throw new Error(`${name} in its URL must be the path of a file that exists`)
  }
  const without = (names: RegExp): string =>
    `${address}?${query
      .split('&')
      .filter((pair) => !names.test(pair))
      .join('&')}`

  if (sslrootcert === 'system') {
    if (sslmode === 'disable') return { connectionString: without(/^sslrootcert=/) }
    const [cert, key] = [sslcert, sslkey].map((file) => (file ? readFileSync(file) : undefined))
    // pg would put what the URL says in the place of `ssl`. As in psql, the host name is always verified.
    return {
      connectionString: without(/^ssl(mode|rootcert|cert|key)?=/),
      ssl: { secureContext: createSecureContext({ ca: systemAuthorities(), cert, key }) },
    }
  }
  const isAlias = ALIASES.includes(sslmode) && uselibpqcompat !== 'true'
  return { connectionString: isAlias ? `${without(/^sslmode=/)}&sslmode=verify-full` : url }
}

/** Adds what to do, if a connection failed over the server's certificate. */
export function withTlsAdvice(error: unknown): unknown {
  const code = error instanceof Error && 'code' in error ? String(error.code) : ''
  if (UNKNOWN_AUTHORITY.test(code)) {
    return new Error(
      'its certificate is from an unknown authority. Unlike psql, yrelay verifies it even with sslmode=require. ' +
        "In the URL, write sslmode=verify-full&sslrootcert=FILE with the authority's certificate, " +
        'or sslmode=no-verify to encrypt without verifying',
      { cause: error },
    )
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return new Error(
      'its certificate is for another host name. Use that name in the URL, ' +
        'or write uselibpqcompat=true&sslmode=verify-ca&sslrootcert=FILE to verify the authority alone',
      { cause: error },
    )
  }
  return error
}

/** Those that Node trusts, and those that psql would, which Node 20 cannot list. */
function systemAuthorities(): string[] {
  // eslint-disable-next-line no-restricted-properties -- These are OpenSSL's and Node's, and no settings of ours.
  const { SSL_CERT_FILE, NODE_EXTRA_CA_CERTS } = process.env
  const files = [SSL_CERT_FILE ?? SYSTEM_BUNDLES.find((file) => existsSync(file)), NODE_EXTRA_CA_CERTS]
  return [...rootCertificates, ...files.flatMap((file) => (file && existsSync(file) ? readFileSync(file, 'utf8') : []))]
}
