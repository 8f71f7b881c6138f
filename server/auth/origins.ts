import type { IncomingMessage } from 'node:http'
import { YrelayError } from '../../shared/errors.ts'

const LOOPBACK_ADDRESS = /^(::1|(::ffff:)?127(\.\d+){3})$/
const LOOPBACK_HOST = /^(([\w-]+\.)*localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/i

interface OriginRules {
  /** A server without auth, which nobody has opened on purpose. */
  isLocalOnly: boolean
  allowedOrigins: readonly string[] | undefined
}

/** Decides which machines and web pages may reach documents at all. */
export class Origins {
  readonly #rules: OriginRules

  constructor(rules: OriginRules) {
    this.#rules = rules
  }

  get isLocalOnly(): boolean {
    return this.#rules.isLocalOnly
  }

  /** Only a page that was named may send cookies. */
  get namesOrigins(): boolean {
    return this.#rules.allowedOrigins?.includes('*') === false
  }

  check({ socket, headers: { host = '', origin } }: IncomingMessage): void {
    // The Host header gives away a page whose own name was pointed at 127.0.0.1.
    if (this.#rules.isLocalOnly && !(LOOPBACK_ADDRESS.test(socket.remoteAddress ?? '') && LOOPBACK_HOST.test(host))) {
      throw new YrelayError('forbidden', 'Without a key only localhost is served; set one, or AUTH_DISABLED=true')
    }
    if (origin !== undefined && hostOf(origin) !== host && !this.allows(origin)) {
      throw new YrelayError('forbidden', 'Pages from this origin are not allowed; see ALLOWED_ORIGINS')
    }
  }

  allows(origin: string): boolean {
    const { isLocalOnly, allowedOrigins } = this.#rules
    if (allowedOrigins) return allowedOrigins.includes(origin) || allowedOrigins.includes('*')
    return !isLocalOnly || LOOPBACK_HOST.test(hostOf(origin) ?? '')
  }
}

function hostOf(origin: string): string | undefined {
  return URL.parse(origin)?.host
}
