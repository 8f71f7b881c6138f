import { X509Certificate } from 'node:crypto'
import { isIP } from 'node:net'
import { checkServerIdentity, createSecureContext, type ConnectionOptions } from 'node:tls'
import { YrelayError } from '../../errors.ts'

/** For `rediss://` URLs. Certificates and the key are PEM. */
export interface RedisTls {
  /** Trusted in place of the authorities that Node.js knows. */
  ca?: string
  /** With `key`, for a Redis that asks its clients for a certificate. */
  cert?: string
  key?: string
  /** False takes any certificate. */
  verify?: boolean
}

/** What all connections share. Throws for what would otherwise be ignored, or show only as a failed handshake. */
export function tlsOptions(urls: URL[], { ca, cert, key, verify }: RedisTls = {}): ConnectionOptions {
  if (verify !== undefined && typeof verify !== 'boolean') throw invalid('option "verify" must be true or false')
  const isAsked = ca !== undefined || cert !== undefined || key !== undefined || verify === false
  if (isAsked && urls.some(({ protocol }) => protocol !== 'rediss:')) {
    throw invalid('options need a rediss:// URL; a redis:// one is not encrypted')
  }
  if ((cert === undefined) !== (key === undefined)) throw invalid('certificate and key must be given together')
  if (ca !== undefined) check('CA must be the text of a PEM certificate', () => new X509Certificate(ca))
  if (cert !== undefined) {
    check('certificate must be the text of a PEM certificate', () => new X509Certificate(cert))
    check('key must be the text of that certificate’s PEM key, without a passphrase', () =>
      createSecureContext({ cert, key }),
    )
  }
  return { ca, cert, key, ...(verify !== undefined && { rejectUnauthorized: verify }) }
}

/** Hosted services route by the server's name, which Node does not send by itself. It may not be an IP address. */
export function servernameOf(host: string | undefined): string | undefined {
  return host && !isIP(host) ? host : undefined
}

/** For a server that a Cluster has named. `seeds` are the hosts of the URLs. */
export function identityInCluster(host: string, announced: string | undefined, seeds: string[]): ConnectionOptions {
  const ownName = servernameOf(announced) ?? servernameOf(host)
  // Hosted Clusters that give out bare addresses have one certificate, for the name in their URL.
  const names = ownName ? [ownName, host] : [host, ...seeds.filter(servernameOf)]
  return {
    servername: names.find(servernameOf),
    checkServerIdentity(_, certificate) {
      const problems = names.map((name) => checkServerIdentity(name, certificate))
      return problems.includes(undefined) ? undefined : problems[0]
    },
  }
}

function check(demand: string, parse: () => unknown): void {
  try {
    parse()
  } catch (cause) {
    throw invalid(demand, { cause })
  }
}

function invalid(demand: string, options?: ErrorOptions): YrelayError {
  return new YrelayError('invalid-setting', `Redis’s TLS ${demand}`, options)
}
