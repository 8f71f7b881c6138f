import { randomBytes } from 'node:crypto'

// The layout is described in docs/formats.md. Users' stores hold it, so it can only be added to.

/** A document that is deleted and made again starts a new generation. Until then it is in its first. */
export const FIRST_GENERATION = 1

/** The top-level folders. Below each come a document's name and then its generation. */
export type Area = 'documents' | (typeof ATTACHMENTS)[number]
/** The areas of what is kept beside a document. Each holds slots. */
export const ATTACHMENTS = ['versions', 'meta', 'set-aside', 'pins', 'removed'] as const

/** Both sort before any character of a name. */
const END_OF_NAME = '!/'
const NAME_GOES_ON = ')/'
/** Some S3 servers map keys to files, whose names are limited to 255 bytes. */
const LONGEST_PATH_PART = /.{200}(?=.)/g

/** A `base` came out of a fold, and a `delta` holds edits as they were made. A `start` is content for a new document. */
export type SegmentKind = 'base' | 'delta' | 'start'

export interface SegmentKey {
  key: string
  order: number
  kind: SegmentKind
  /** A guess at what folding it would be worth, or for a base what it would cost, known without reading it. */
  weight: number
}

/** Starts the keys of every document whose name starts with `prefix`. */
export function prefixOfNames(area: Area, prefix: string): string {
  return `${area}/${escape(prefix).replace(LONGEST_PATH_PART, `$&${NAME_GOES_ON}`)}`
}

export function prefixOfDocument(area: Area, room: string): string {
  return prefixOfNames(area, room) + END_OF_NAME
}

export function prefixOfGeneration(area: Area, room: string, generation: number): string {
  return `${prefixOfDocument(area, room)}${generation}/`
}

export function markKey(room: string, generation: number, mark: 'created' | 'deleted'): string {
  return `${prefixOfDocument('documents', room)}${generation}.${mark}`
}

export const SAMPLES = '.samples'

/** Readers of the first release ignore such a key. */
export function samplesKey(baseKey: string): string {
  return baseKey + SAMPLES
}

/** Gives nothing for a key that is not yrelay's. */
export function parseKey(key: string): { room: string; generation: number; rest: string } | undefined {
  const [, name, generation, rest] = /^[\w-]+\/([^!]+)!\/(\d+)(.*)$/.exec(key) ?? []
  if (name === undefined || rest === undefined) return undefined
  return { room: unescape(name.replaceAll(NAME_GOES_ON, '')), generation: Number(generation), rest }
}

/** A name that was never used, and that sorts after `earlier`, so that a listing cannot miss both those and it. */
export function newName(earlier: number[], from = Date.now()): string {
  return nameAt(earlier.reduce((latest, order) => Math.max(latest, order + 1), from))
}

export function nameAt(order: number): string {
  return `${String(order).padStart(14, '0')}-${randomBytes(8).toString('hex')}`
}

export function orderOf(key: string): number {
  return parseInt(key.slice(key.lastIndexOf('/') + 1))
}

export function parseSegmentKey(key: string): SegmentKey | undefined {
  const [, weight, kind] = /\/\d{14}-[0-9a-f]{16}-(\d+)\.(base|delta|start)$/.exec(key) ?? []
  return kind ? { key, order: orderOf(key), weight: Number(weight), kind: kind as SegmentKind } : undefined
}

/**
 * Like percent-encoding, but without `%`, which some S3 servers and proxies decode once too often.
 * Each byte gets a sign that sorts where it would, so that keys are listed in the order of their names.
 */
export function escape(text: string): string {
  return text.replace(/[^A-Za-z0-9-]+/g, (run) =>
    Array.from(Buffer.from(run), (byte) => signFor(byte) + byte.toString(16).toUpperCase().padStart(2, '0')).join(''),
  )
}

function signFor(byte: number): string {
  return byte < 0x2d ? '(' : byte < 0x30 ? '.' : byte < 0x41 ? '=' : byte < 0x61 ? '_' : '~'
}

function unescape(text: string): string {
  const bytes = text.replace(/[(.=_~](..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
  return Buffer.from(bytes, 'latin1').toString()
}
