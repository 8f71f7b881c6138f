import { isDeepStrictEqual } from 'node:util'
import { willGrow } from '../../content/growth.ts'
import { checkFormats, checkNesting } from '../../content/limits.ts'
import type { Type } from '../../content/tree/tree.ts'
import { plainValuesOf, type Compared, type Comparison } from './comparison.ts'
import { BEFORE_HISTORY, type MarkedEdit } from './edits.ts'
import { FormatHistory, type FormatChanges } from './format-history.ts'
import { contentOf, type Piece } from './pieces.ts'
import { creditFor, haveOneAuthor, type DiffRun } from './results.ts'
import { holdsLine, roleOf } from './shapes.ts'

const EMBED = '\ufffc'
/** One person's neighbouring text is one run if it was all written within this time. */
const LONGEST_RUN = 60_000
/** Lexical's other fields say nothing of how text looks. */
const MARKER_FORMATS = ['__format', '__style']

/** One format or attribute at the two moments, with the last edit to it. `null` is not set. */
interface Format {
  name: string
  before: unknown
  after: unknown
  edit: MarkedEdit
}

interface Draft {
  text: string
  change: DiffRun['change']
  node: string | undefined
  formats: Format[]
  /** The latest of its edits, and the time of the first. */
  edit: MarkedEdit
  since: number
  restore: MarkedEdit | undefined
}

/** The text of a type and of all that is in it. `edit` is the latest among the runs or, in a diff, among the changes. */
export function runsOf(comparison: Comparison, type: Type, depth = 0): { runs: DiffRun[]; edit?: MarkedEdit } {
  const writer = new RunWriter(comparison)
  const children = comparison.sequenceOf(type)
  writer.addSequence(children, holdsLine(type, undefined, children), depth)
  return writer.finish()
}

class RunWriter {
  readonly #comparison: Comparison
  readonly #drafts: Draft[] = []
  /** A content write puts its text behind the first letter of what it replaces, which should still read as one run. */
  #replaced: Draft | undefined

  constructor(comparison: Comparison) {
    this.#comparison = comparison
  }

  addSequence(children: Compared[], isLine: boolean, depth: number): void {
    checkNesting(depth, 'The root')
    const history = new FormatHistory()
    const [before, after] = [new Map<string, unknown>(), new Map<string, unknown>()]
    const markers: { was: Format[]; is: Format[] } = { was: [], is: [] }
    let formats: Format[] | undefined = []

    for (const child of children) {
      const { piece, was, is } = child
      const content = contentOf(piece)
      if (content.kind === 'format') {
        const { key, value = null } = content
        history.pass(piece, key, value)
        if (was) setFormat(before, key, value)
        if (is) setFormat(after, key, value)
        formats = undefined
      } else if (content.kind === 'type') {
        const marker = this.#addNode(child, isLine, depth)
        if (!marker) continue
        if (was) markers.was = marker
        if (is) markers.is = marker
        formats = undefined
      } else {
        const isCopy = piece.written !== piece.inserted && before.size + after.size > 0
        if (isCopy || !formats) {
          const changes = isCopy ? this.#comparison.copiedFormats.changesOf(piece, history.changes) : history.changes
          formats = [...formatsAt(changes, before, after), ...formatsOfMarkers(markers.was, markers.is, piece)]
        }
        if (content.kind === 'text') this.#add(child, content.text, formats)
        else for (const value of plainValuesOf(content)) this.#add(child, EMBED, formats, nameOfEmbed(value))
        if (isCopy) formats = undefined
      }
    }
  }

  finish(): { runs: DiffRun[]; edit?: MarkedEdit } {
    const { isBlame } = this.#comparison
    let latest: MarkedEdit | undefined
    const note = (edit: MarkedEdit): void => void (latest = latest && latest.order > edit.order ? latest : edit)
    const runs = this.#drafts.map(({ text, change, node, formats, edit, restore }) => {
      const run: DiffRun = { text, change, ...creditFor(edit) }
      if (isBlame || change !== 'kept') note(edit)
      if (node !== undefined) run.node = node
      if (restore) run.restored = creditFor(restore)
      const shown = shownFormats(formats, change)
      if (shown.length > 0) run.formats = Object.fromEntries(shown)
      const isNew = isBlame || change === 'inserted'
      for (const format of formats.filter((format) => this.#isReported(format, change, edit))) {
        const { name, before, after } = format
        ;(run.formatted ??= []).push({ name, before: isNew ? null : before, after, ...creditFor(format.edit) })
        note(format.edit)
      }
      if (formats.length > 0) willGrow(JSON.stringify([run.formats, run.formatted]).length, 'resultByte')
      return run
    })
    return { runs, edit: latest }
  }

  /** Gives the formats of a marker. */
  #addNode(child: Compared, isParentLine: boolean, depth: number): Format[] | undefined {
    const type = child.piece.item.type!
    const attributes = this.#attributesOf(type)
    const typeKey = attributes.find(({ name }) => name === '__type' || (name === 'type' && type.kind === 'xml-text'))
    const stored = typeKey?.after ?? typeKey?.before
    const name = typeof stored === 'string' ? stored : type.name
    const children = this.#comparison.sequenceOf(type)
    const role = roleOf(type, name, children, isParentLine)

    if (role === 'marker') return attributes.filter(({ name }) => MARKER_FORMATS.includes(name))
    if (role === 'text' || role === 'group' || role === 'line')
      this.addSequence(children, role !== 'group' || isParentLine, depth + 1)
    const text = { text: '', group: '', break: '\n', line: '\n', embed: EMBED, 'block-embed': `${EMBED}\n` }[role]
    const formats = attributes.filter((attribute) => attribute !== typeKey)
    // A list or a link has no text of its own, and shows only if its attributes have something to tell.
    const change = changeOf(child)
    if (text || formats.some((format) => this.#isReported(format, change, child.piece.written)))
      this.#add(child, text, formats, name ?? type.kind)
    return undefined
  }

  #attributesOf(type: Type): Format[] {
    const valueOf = (piece: Piece | undefined): unknown =>
      piece && piece.item.kind !== 'type' ? plainValuesOf(contentOf(piece))[0] : null
    return this.#comparison
      .keysOf(type)
      .map(({ key, before, after, edit }) => ({ name: key, before: valueOf(before), after: valueOf(after), edit }))
  }

  #isReported({ before, after, edit }: Format, change: DiffRun['change'], written: MarkedEdit): boolean {
    if (change === 'deleted') return false
    if (change === 'kept' && !this.#comparison.isBlame) return !isDeepStrictEqual(before, after)
    return after !== null && !haveOneAuthor(edit, written)
  }

  #add(child: Compared, text: string, formats: Format[], node?: string): void {
    const { piece, is } = child
    const change = changeOf(child)
    const edit = is ? piece.written : this.#comparison.removalOf(piece)
    const restore = is && piece.written !== piece.inserted ? piece.inserted : undefined
    if (change === 'kept' || (change === 'deleted' && this.#replaced?.edit.order !== edit.order))
      this.#replaced = undefined
    const last = (change === 'deleted' && this.#replaced) || this.#drafts.at(-1)
    if (change === 'inserted' && last?.change === 'deleted' && last.text.length <= 2) this.#replaced = last
    const goesOn =
      last?.change === change &&
      last.restore === restore &&
      (last.node ?? node) === undefined &&
      haveOneAuthor(last.edit, edit) &&
      Math.max(last.edit.time, edit.time) - Math.min(last.since, edit.time) <= LONGEST_RUN &&
      (last.formats === formats || haveSameFormats(last.formats, formats, change))
    if (!goesOn) {
      willGrow(1, 'run')
      if (change === 'deleted') this.#replaced = undefined
      this.#drafts.push({ text, change, node, formats, edit, since: edit.time, restore })
      return
    }
    last.text += text
    last.since = Math.min(last.since, edit.time)
    if (edit.order > last.edit.order) last.edit = edit
  }
}

function changeOf({ was, is }: Compared): DiffRun['change'] {
  return was && is ? 'kept' : is ? 'inserted' : 'deleted'
}

/** Deleted text has no formats afterwards, whichever markers have come to stand around it. */
function haveSameFormats(a: Format[], b: Format[], change: DiffRun['change']): boolean {
  return change === 'deleted'
    ? isDeepStrictEqual(shownFormats(a, change), shownFormats(b, change))
    : isDeepStrictEqual(a, b)
}

function shownFormats(formats: Format[], change: DiffRun['change']): [string, unknown][] {
  return formats
    .map(({ name, before, after }): [string, unknown] => [name, change === 'deleted' ? before : after])
    .filter(([, value]) => value !== null)
}

function setFormat(formats: Map<string, unknown>, key: string, value: unknown): void {
  if (value === null) formats.delete(key)
  else checkFormats(formats.set(key, value).size)
}

function formatsAt(changes: FormatChanges, before: Map<string, unknown>, after: Map<string, unknown>): Format[] {
  return [...new Set([...before.keys(), ...after.keys()])].map((name) => ({
    name,
    before: before.get(name) ?? null,
    after: after.get(name) ?? null,
    edit: changes.get(name)?.at(-1)?.written ?? BEFORE_HISTORY,
  }))
}

/** A marker stores 0 or an empty string for no format. */
function formatsOfMarkers(earlier: Format[], later: Format[], { written }: Piece): Format[] {
  return MARKER_FORMATS.flatMap((name) => {
    const [old, now] = [earlier, later].map((formats) => formats.find((format) => format.name === name))
    const [before, after] = [old?.before || null, now?.after || null]
    return before === null && after === null ? [] : { name, before, after, edit: now?.edit ?? written }
  })
}

/** Quill's embeds have one key, such as `image`. */
function nameOfEmbed(value: unknown): string {
  const keys = typeof value === 'object' && value !== null && !Array.isArray(value) ? Object.keys(value) : []
  return keys.length === 1 ? keys[0]! : 'embed'
}
