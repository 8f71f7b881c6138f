import { z } from 'zod'
import { parseSubnet } from '../../server/auth/addresses.ts'
import { parsePrivateKey, parsePublicKey } from '../../server/auth/keys.ts'
import { parseStorageKey } from '../../shared/segments/keyring.ts'
import { parseCertificates, parseTlsKey } from './pem.ts'
import { hasStrayPassword, HIDDEN, showUrl } from './urls.ts'

/** A kind of value that a setting can take. */
export interface Kind<T> {
  /** Finishes the sentence "It takes …". */
  takes: string
  /** Shown in `--help`. */
  placeholder: string
  schema: z.ZodType<T, string>
  /** A valid value without its secrets. */
  show(text: string): string
  /** As much of an invalid value as is safe to print. It may be a secret that was put in the wrong place. */
  quote(text: string): string | undefined
  /** No part of it is ever printed. */
  isSecret?: boolean
}

/** A short word, or a number with perhaps a unit. */
const HARMLESS = /^([a-z]{1,7}|[-+]?\d[\d.,_ ]{0,13}[a-z%]{0,7})$/i
/** Node's timers hold no more. */
const LONGEST_TIME = 2 ** 31 - 1
const TIME_UNITS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

function kind<T>(placeholder: string, takes: string, schema: z.ZodType<T, string>): Kind<T> {
  return { placeholder, takes, schema, show: String, quote: (value) => (HARMLESS.test(value) ? value : undefined) }
}

function integer(placeholder: string, unit: string, min: number, max: number): Kind<number> {
  const schema = z.string().regex(/^\d+$/).transform(Number).pipe(z.number().min(min).max(max))
  return kind(placeholder, `${unit} from ${min} to ${max}`, schema)
}

export const port = integer('port', 'a port number', 0, 65535)
export const count = (min: number): Kind<number> => integer('n', 'a whole number', min, 1e9)
export const milliseconds = (min: number): Kind<number> => integer('ms', 'whole milliseconds', min, LONGEST_TIME)
export const retention = kind(
  'time',
  'off, forever, or a number of milliseconds, or of s, m, h or d, as in 90d',
  z
    .string()
    .toLowerCase()
    .regex(/^(off|forever|[1-9]\d{0,12}|[1-9]\d{0,5}[smhd])$/)
    .transform((value) =>
      value === 'off' ? undefined : value === 'forever' ? value : parseInt(value) * (TIME_UNITS[value.at(-1)!] ?? 1),
    ),
)
export const bytes = (min: number, max = 2 ** 40): Kind<number> => integer('bytes', 'a number of bytes', min, max)

/** These are printed as they are, so a URL with a password must not pass for one. */
const plainText = z.string().refine((value) => !/:\/\/[^/]*:.*@/.test(value), {
  message: 'it is a URL with a password',
  params: { isDetail: true },
})

export const text = kind('text', 'text', plainText)
export const path = kind('path', 'a path', plainText)
export const secret = hidden(kind('text', 'text', z.string()))
export const longSecret = hidden(kind('text', 'at least 32 random characters', z.string().min(32)))
export const boolean = kind('bool', 'true or false', z.stringbool())

export function oneOf<const T extends string>(...values: [T, ...T[]]): Kind<T> {
  return kind('name', `one of ${values.join(', ')}`, z.string().toLowerCase().pipe(z.enum(values)))
}

export function matching(pattern: RegExp, takes: string): Kind<string> {
  return kind('text', takes, plainText.regex(pattern))
}

export const roomPattern = {
  ...matching(/^[^*\p{Cc}]*\*?$/u, "a room's name, or the start of one and then *"),
  placeholder: 'pattern',
}

export function url(...protocols: string[]): Kind<string> {
  const isValid = (value: string): boolean =>
    protocols.some((protocol) => value.startsWith(`${protocol}://`)) && URL.canParse(value) && !hasStrayPassword(value)
  const takes = `a URL that starts with ${protocols.map((protocol) => `${protocol}://`).join(' or ')}`
  const encoded = z.string().refine((value) => URL.canParse(value) || !/:\/\/.*@/s.test(value), {
    message: 'it cannot be parsed. Percent-encode any of / ? # , in its password',
    params: { isDetail: true },
  })
  return { ...kind('url', takes, encoded.refine(isValid)), show: showUrl, quote: quoteUrl }
}

/** It may name several hosts, which is more than a URL parser takes. Only the first is checked and shown. */
export const mongodbUrl: Kind<string> = (() => {
  const single = url('mongodb', 'mongodb+srv')
  const withOneHost = (value: string): string => value.replace(/(:\/\/(?:[^/?]*@)?[^/?,@]*),[^/?@]*(?=[/?]|$)/, '$1')
  const schema = z.string().refine((value) => single.schema.safeParse(withOneHost(value)).success)
  return { ...single, schema, show: (value) => showUrl(withOneHost(value)) }
})()

export const webUrl = url('https', 'http')

export const hostOrUrl: Kind<string> = {
  ...kind(
    'host',
    'a host name, or a URL that starts with https:// or http://',
    z
      .string()
      .refine((value) =>
        /^https?:$/.test(URL.parse(value.includes('://') ? value : `http://${value}`)?.protocol ?? ''),
      ),
  ),
  show: showUrl,
  quote: quoteUrl,
}

export const origin: Kind<string> = {
  ...kind(
    'origin',
    'an origin such as https://app.example',
    z.union([
      z.literal('*'),
      z
        .string()
        .regex(/^[a-z][\w+.-]*:\/\/[^/*\s]+\/?$/i)
        .transform(normalOrigin),
    ]),
  ),
  show: (value) => (value === '*' ? value : showUrl(value)),
  quote: quoteUrl,
}

export const proxies = kind<string[] | number>(
  'subnet,…',
  'addresses and subnets such as 10.0.0.0/8, with commas between them, or a number of proxies',
  z.union([
    integer('n', 'a number', 0, 99).schema,
    // One proxy. Trusting all would let a client choose its own address.
    z.stringbool().transform(Number),
    listOf(kind('subnet', '', z.string().refine(parseSubnet))).schema,
  ]),
)

export const publicKey = { ...key('a public key as a JWK or a PEM', keepIf(parsePublicKey)), show: () => '(set)' }
export const privateKey = key('a private key as a JWK or a PEM', keepIf(parsePrivateKey))

export const certificates = { ...key('one or more certificates as a PEM', parseCertificates), show: () => '(set)' }
export const tlsKey = key('a private key as a PEM', parseTlsKey)

export const storageKey = kind(
  'key',
  '32 bytes in base64 or hex, as `yrelay keygen --storage` prints',
  z.string().refine(parseStorageKey),
)

export function listOf<T>(item: Kind<T>): Kind<T[]> {
  const split = (value: string): string[] => value.split(',').flatMap((part) => part.trim() || [])
  return {
    isSecret: item.isSecret,
    placeholder: `${item.placeholder},…`,
    takes: `${item.takes}, or several with commas between them`,
    schema: z.string().transform(split).pipe(z.array(item.schema).min(1)),
    show: (value) =>
      split(value)
        .map((part) => item.show(part))
        .join(','),
    // Not a later part, which may be the rest of a password that has a comma.
    quote: (value) => (value.includes(',') ? undefined : item.quote(value)),
  }
}

export function hidden<T>(visible: Kind<T>): Kind<T> {
  return { ...visible, show: () => HIDDEN, quote: () => undefined, isSecret: true }
}

function key(takes: string, parse: (text: string) => string): Kind<string> {
  const schema = z.string().transform((value, context) => {
    try {
      // Docker's --env-file keeps the quotes that `yrelay keygen` prints.
      return parse(value.replace(/^(['"])(.*)\1$/s, '$2'))
    } catch (error) {
      // Node's own errors have a code, and may quote parts of the key.
      const message = error instanceof Error && !('code' in error) ? error.message : 'it cannot be read as that'
      context.addIssue({ code: 'custom', message, params: { isDetail: true } })
      return z.NEVER
    }
  })
  return hidden(kind('key', takes, schema))
}

function keepIf(check: (text: string) => unknown): (text: string) => string {
  return (value) => {
    check(value)
    return value
  }
}

/** Browsers send an origin in lower case, and without a default port. */
function normalOrigin(value: string): string {
  const parsed = URL.parse(value)?.origin ?? 'null'
  return parsed === 'null' ? value.replace(/\/$/, '') : parsed
}

/** Only what has the shape of an address. */
function quoteUrl(value: string): string | undefined {
  return /^([a-z][a-z\d+]*:\/\/|localhost\b|[a-z\d*.-]+\.[a-z\d]{1,7}(:\d+)?$)/.test(value) ? showUrl(value) : undefined
}
