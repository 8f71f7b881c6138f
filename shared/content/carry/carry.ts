import { diffList } from '../diff/children.ts'
import { fingerprint, isSame, kindOf } from '../diff/equality.ts'
import { allOf, stepsOf } from '../diff/sequences.ts'
import type { Editor } from '../editors/editor.ts'
import { refusal } from '../limits.ts'
import type { YNode } from '../node.ts'
import { Correspondence, type Link } from './correspondence.ts'
import { Draft } from './draft.ts'
import { carryLines, carryLink } from './lines.ts'
import { Part } from './outline.ts'
import { findPlace } from './placement.ts'
import { carryEntries, type Three } from './text.ts'

/**
 * Carries a caller's change over to the stored root. `seen` is the root after a round trip through the caller's format,
 * and `wanted` is their body. What is stored but was not seen stays, wherever the text around it does.
 */
export function carryOver(editor: Editor, { stored, seen, wanted }: Three<YNode>): YNode {
  if (isSame(seen, wanted)) return stored
  if (isSame(seen, stored)) return wanted
  const [s, v, w] = [stored, seen, wanted].map((node) => new Part(editor, node)) as [Part, Part, Part]
  if (s.lines.length > 0 && !s.isLine && !v.isLine && !w.isLine) return new Carrier(editor, s, v).carry(w)
  const [children] = s.isLine ? carryLines(editor, carryOver, [[s, v]], [w]) : [wanted.children]
  return withAttributes({ stored, seen, wanted }).with({ children })
}

class Carrier {
  readonly #editor: Editor
  readonly #stored: Part
  readonly #seen: Part
  readonly #links: Correspondence
  readonly #draft: Draft
  /** The changed lines since the last part that is unchanged. Text may have moved between them. */
  #pending: { old: [stored: Part, seen: Part][]; wanted: Part[] } = { old: [], wanted: [] }
  /** Each wanted line that is new or changed, with what was hidden in its text. */
  readonly #carried = new Map<Part, YNode['children']>()
  readonly #changedLines: Three<Part>[] = []
  /** The wanted lines that each changed seen line becomes, and the links where it is not one stored line for each. */
  readonly #becomes = new Map<Part, Part[]>()
  readonly #rewritten = new Set<Link>()
  /** Removed stored parts by the fingerprint of how they were seen, in case they were only moved. */
  readonly #movable = new Map<string, Part[]>()

  constructor(editor: Editor, stored: Part, seen: Part) {
    this.#editor = editor
    this.#stored = stored
    this.#seen = seen
    this.#links = new Correspondence(stored, seen)
    this.#draft = new Draft(editor)
  }

  carry(wanted: Part): YNode {
    this.#compare(this.#seen, wanted)
    this.#flush()
    for (const { stored, seen, wanted } of this.#changedLines) {
      const node = withAttributes({ stored: stored.node, seen: seen.node, wanted: wanted.node })
      this.#draft.replace(stored, node.with({ children: this.#carried.get(wanted) }))
    }
    for (const link of this.#rewritten) {
      const lines = link.seen.flatMap((line) => this.#becomes.get(line) ?? [line])
      const nodes = carryLink(this.#editor, carryOver, link, lines)
      for (const part of link.stored) {
        if (nodes.has(part)) this.#draft.replace(part, nodes.get(part)!)
        else this.#draft.remove(part)
      }
    }
    this.#removeStranded()
    return this.#draft.finish(this.#stored)
  }

  #compare(seen: Part, wanted: Part): void {
    if (isSame(seen.node, wanted.node)) return this.#flush()
    if (seen.isLine && wanted.isLine && this.#links.linkOf(seen)) return this.#changeLine(seen, wanted)
    if (seen.isLine || wanted.isLine) return this.#replace(seen.parent!, seen.first, [seen], [wanted])

    if (!isSame([...seen.node.attributes], [...wanted.node.attributes])) {
      const stored = this.#links.counterpartOf(seen)
      if (!stored) throw cannotCarry(wanted)
      this.#draft.replace(stored, withAttributes({ stored: stored.node, seen: seen.node, wanted: wanted.node }))
    }
    const [a, b] = [seen.parts, wanted.parts]
    for (const step of stepsOf(diffList(seen.node.children, wanted.node.children), allOf(a, b))) {
      if ('length' in step) for (let i = 0; i < step.length; i++) this.#compare(a[step.a + i]!, b[step.b + i]!)
      else this.#replace(seen, a[step.a]?.first ?? seen.end, a.slice(step.a, step.aEnd), b.slice(step.b, step.bEnd))
    }
  }

  #changeLine(seen: Part, wanted: Part): void {
    const stored = this.#links.counterpartOf(seen)
    if (!stored) return this.#become(seen, [wanted])
    this.#becomes.set(seen, [wanted])
    this.#pending.old.push([stored, seen])
    this.#pending.wanted.push(wanted)
    this.#changedLines.push({ stored, seen, wanted })
  }

  #replace(parent: Part, line: number, old: Part[], wanted: Part[]): void {
    for (const part of old) this.#remove(part)
    if (wanted.length === 0) return
    const lines = wanted.flatMap((part) => part.ownLines)
    const nodes = wanted.map(({ node }) => node)
    const place =
      findPlace(this.#links, this.#stored, { parent, line, nodes }) ??
      findPlace(this.#links, this.#stored, { parent, line: old.at(-1)?.end ?? line, nodes })
    if (place) {
      for (const line of lines) this.#pending.wanted.push(line)
      return this.#draft.add(
        ...place,
        wanted.map((part) => () => this.#make(part)),
      )
    }

    // In plain text, new lines may fall inside a code block or between cells. They go on the line before, behind a break.
    const previous = this.#seen.lines[line - 1]
    const link = previous && this.#links.linkOf(previous)
    if (!link || this.#draft.isRemoved(link.stored[0]!)) throw cannotCarry(wanted[0]!)
    if (
      lines.some(({ node }) => kindOf(node) !== kindOf(previous.node)) ||
      wanted.some(({ first, end }) => end > first + 1)
    )
      throw cannotCarry(wanted[0]!)
    this.#become(previous, [...(this.#becomes.get(previous) ?? [previous]), ...lines])
  }

  #remove(seen: Part): void {
    for (const line of seen.ownLines) {
      const stored = this.#links.counterpartOf(line)
      if (stored) {
        this.#pending.old.push([stored, line])
        this.#draft.remove(stored)
      } else if (this.#links.linkOf(line)) this.#become(line, [])
      else if (line.node.text.trim()) throw cannotCarry(line)
    }
    const stored = this.#links.counterpartOf(seen)
    if (
      !stored ||
      stored.hasLine(this.#links.storedBefore(seen.first)) ||
      stored.hasLine(this.#links.storedFrom(seen.end))
    )
      return
    this.#draft.remove(stored)
    const print = fingerprint(seen.node)
    if (!this.#movable.get(print)?.push(stored)) this.#movable.set(print, [stored])
  }

  /** Hidden lines go if the lines on both sides of them do, or if all do. */
  #removeStranded(): void {
    const { lines } = this.#stored
    const shown = lines.filter((line) => this.#links.linkOf(line))
    if (shown.length > 0 && shown.every((line) => this.#draft.isRemoved(line)))
      return lines.forEach((line) => this.#draft.remove(line))
    shown.forEach((line, index) => {
      const next = shown[index + 1]
      if (next && this.#draft.isRemoved(line) && this.#draft.isRemoved(next))
        for (const hidden of lines.slice(line.end, next.first)) this.#draft.remove(hidden)
    })
  }

  #make(wanted: Part): YNode {
    const moved = this.#movable.get(fingerprint(wanted.node))?.pop()
    if (moved) return moved.node
    return wanted.node.with({ children: this.#carried.get(wanted) ?? wanted.parts.map((part) => this.#make(part)) })
  }

  #become(seen: Part, lines: Part[]): void {
    this.#becomes.set(seen, lines)
    this.#rewritten.add(this.#links.linkOf(seen)!)
  }

  #flush(): void {
    const { old, wanted } = this.#pending
    if (old.length + wanted.length === 0) return
    carryLines(this.#editor, carryOver, old, wanted).forEach((children, i) => this.#carried.set(wanted[i]!, children))
    this.#pending = { old: [], wanted: [] }
  }
}

function withAttributes({ stored, seen, wanted }: Three<YNode>): YNode {
  const attributes = carryEntries({ stored: stored.attributes, seen: seen.attributes, wanted: wanted.attributes })
  return stored.with({ attributes })
}

function cannotCarry({ node }: Part): Error {
  const at = node.text ? JSON.stringify([...node.text.slice(0, 100)].slice(0, 40).join('')) : undefined
  return refusal(at, 'this changes a structure that the format does not show. Make the change in the JSON')
}
