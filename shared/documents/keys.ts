import { randomBytes } from 'node:crypto'
import type { Position } from '../log/position.ts'

// The layout is described in docs/formats.md. Users' stores hold it, so it can only be added to.

/** A document that is deleted and made again starts a new generation. Until then it is in its first. */
export const FIRST_GENERATION = 1

/** Some S3 servers map keys to files, whose names are limited to 255 bytes. */
const LONGEST_PATH_PART = /.{200}(?=.)/g

/** A `base` came out of a fold. A `delta` holds edits as they were made. */
export type SegmentKind = 'base' | 'delta'

export interface SegmentKey {
  key: string
  order: number
  kind: SegmentKind
  /** A guess at what folding it would be worth, or for a base what it would cost, known without reading it. */
  weight: number
}

export function segmentPrefix(room: string): string {
  return `documents/${documentPath(room)}`
}

/** It sorts after `inputs`, so a listing that races their replacement cannot miss both them and it. */
export function newSegmentKey(room: string, kind: SegmentKind, weight: number, inputs: SegmentKey[]): string {
  const order = inputs.reduce((latest, input) => Math.max(latest, input.order + 1), Date.now())
  return `${segmentPrefix(room)}${String(order).padStart(14, '0')}-${randomBytes(8).toString('hex')}-${weight}.${kind}`
}

/** Gives nothing for a key that is not a segment's. */
export function parseSegmentKey(key: string): SegmentKey | undefined {
  const match = /\/(\d{14})-[0-9a-f]{16}-(\d+)\.(base|delta)$/.exec(key)
  return match ? { key, order: Number(match[1]), weight: Number(match[2]), kind: match[3] as SegmentKind } : undefined
}

export function setAsideKey(room: string, position: Position): string {
  return `set-aside/${documentPath(room)}${escape(position)}`
}

function documentPath(room: string): string {
  return `${escape(room).replace(LONGEST_PATH_PART, '$&!/')}/${FIRST_GENERATION}/`
}

/** Like percent-encoding, with `_` for `%`, which some S3 servers and proxies decode once too often. */
function escape(text: string): string {
  return text.replace(/[^A-Za-z0-9-]+/g, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '_$&'))
}
