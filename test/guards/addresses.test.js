import { expect, test } from 'vitest'
import { addressReader, networkOf } from '../../server/auth/addresses.ts'

const PROXIES = ['10.0.0.0/8', 'fd00::/8', '192.0.2.9']

test.each([
  [undefined, '::ffff:10.0.0.1', '198.51.100.1', '10.0.0.1'],
  [PROXIES, '203.0.113.5', '10.0.0.2', '203.0.113.5'],
  [PROXIES, '::ffff:10.0.0.1', '10.9.9.9, 198.51.100.1, 192.0.2.9', '198.51.100.1'],
  [PROXIES, 'fd00::1', '[2001:0DB8::0:1]:443', '2001:db8::1'],
  [PROXIES, '10.0.0.1', '198.51.100.1:50123', '198.51.100.1'],
  [PROXIES, '10.0.0.1', '::ffff:c633:6401', '198.51.100.1'],
  [PROXIES, '10.0.0.1', '198.51.100.1, "unknown"', '10.0.0.1'],
  [PROXIES, '10.0.0.1', undefined, '10.0.0.1'],
  [PROXIES, 'fe80::1%eth0', undefined, 'fe80::1'],
  [PROXIES, undefined, '198.51.100.1', ''],
  [1, undefined, '203.0.113.5, 198.51.100.1', '198.51.100.1'],
  [2, '10.0.0.1', '203.0.113.5, 198.51.100.1, 10.0.0.2', '198.51.100.1'],
])('trusting %j, a request from %s for %j is from %j', (trustProxy, remoteAddress, forwarded, address) => {
  const request = { socket: { remoteAddress }, headers: { 'x-forwarded-for': forwarded } }
  expect(addressReader(trustProxy)(request)).toBe(address)
})

test('an IPv6 address counts as its /64', () => {
  const networks = ['2001:db8::1', '2001:db8::1:2:3:4', '2001:db8:0:1::', '1::2:3:4:5:6', '::1'].map(networkOf)
  expect(networks).toEqual(
    ['2001:db8:0:0', '2001:db8:0:0', '2001:db8:0:1', '1:0:0:2', '0:0:0:0'].map((each) => `${each}::/64`),
  )
})

test.each([[true], ['10.0.0.1'], [['10.0.0.0/33']], [['proxy']], [-1]])('trustProxy: %j is refused', (value) => {
  expect(() => addressReader(value)).toThrow(/"trustProxy" must be/)
})
