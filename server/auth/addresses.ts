import type { IncomingMessage } from 'node:http'
import { BlockList, isIP, SocketAddress } from 'node:net'
import { YrelayError } from '../../shared/errors.ts'

/** The proxies' addresses and subnets, or how many proxies every request passes through. */
export type TrustProxy = readonly string[] | number

/**
 * Finds the address that a request came from. Each proxy adds its own peer to the end of `X-Forwarded-For`, and a client
 * may have written anything before that. So it is read from the end, and only as far as trusted proxies wrote it.
 */
export function addressReader(trustProxy: TrustProxy = 0): (request: IncomingMessage) => string {
  const isTrusted = trustIn(trustProxy)
  return ({ socket, headers }) => {
    const forwarded = headers['x-forwarded-for']?.toString().split(',') ?? []
    let address = canonical(socket.remoteAddress ?? '') ?? ''
    for (let hop = 0; isTrusted(address, hop); hop++) {
      const next = canonical(withoutPort(forwarded.pop()?.trim() ?? ''))
      if (!next) break
      address = next
    }
    return address
  }
}

/** What counts as one address. An IPv6 host can take any address in its /64. */
export function networkOf(address: string): string {
  if (!address.includes(':')) return address
  const [head = [], tail = []] = address.split('::').map((part) => part.split(':').filter(Boolean))
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail]
  return `${groups.slice(0, 4).join(':')}::/64`
}

/** Takes an address too. Gives nothing for any other text. */
export function parseSubnet(text: string): { address: string; bits: number } | undefined {
  const [, address = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? []
  const most = isIP(address) === 4 ? 32 : 128
  const bits = Number(prefix ?? most)
  return isIP(address) && bits <= most ? { address, bits } : undefined
}

function trustIn(trustProxy: TrustProxy): (address: string, hop: number) => boolean {
  if (typeof trustProxy === 'number' && Number.isInteger(trustProxy) && trustProxy >= 0)
    return (_, hop) => hop < trustProxy
  if (!Array.isArray(trustProxy)) throw invalid()
  const proxies = new BlockList()
  for (const subnet of trustProxy.map(parseSubnet)) {
    if (!subnet) throw invalid()
    proxies.addSubnet(subnet.address, subnet.bits, familyOf(subnet.address))
  }
  return (address) => proxies.check(address, familyOf(address))
}

/** One spelling for each address. A socket that listens on both families gives IPv4 as `::ffff:192.0.2.1`. */
function canonical(text: string): string | undefined {
  if (!isIP(text)) return undefined
  const { address } = new SocketAddress({ address: text.replace(/%.*/, ''), family: familyOf(text) })
  return address.replace(/^::ffff:(?=\d+\.)/, '')
}

/** Azure's gateways add it. */
function withoutPort(text: string): string {
  return /^\[(.+)\](?::\d+)?$/.exec(text)?.[1] ?? /^([\d.]+):\d+$/.exec(text)?.[1] ?? text
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4'
}

function invalid(): YrelayError {
  const takes = 'a list of addresses and subnets, such as ["10.0.0.0/8"], or a number of proxies'
  return new YrelayError('invalid-setting', `The option "trustProxy" must be ${takes}`)
}
