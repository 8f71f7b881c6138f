import { serializeOuter } from 'parse5'
import { element } from '../../content/formats/html/render.ts'
import type { StoredHistory } from '../history.ts'
import type { Credit, Diff, DiffEntry, DiffRun } from './results.ts'
import { readDiff, type DiffRequest } from './tasks.ts'

type Element = ReturnType<typeof element>

const TAGS = { inserted: 'ins', deleted: 'del', kept: 'span' }

export function renderDiff(input: StoredHistory<Uint8Array> & DiffRequest): Uint8Array | number {
  return readDiff(input, toHtml)
}

/** A fragment. Users' strings go only into text and attribute values. */
function toHtml({ runs, entries = [] }: Diff): string {
  const content = runs ? textElement(runs) : element('dl', {}, entries.flatMap(entryElements))
  // HTML cannot hold this character.
  return serializeOuter(content).replaceAll('\0', '\ufffd')
}

function textElement(runs: DiffRun[]): Element {
  const children = runs.map((run) => {
    const marked = (run.formatted ?? []).reduce<Element | string>(
      (inner, format) => element('span', { 'data-format': format.name, ...attributesOf(format) }, [inner]),
      run.text,
    )
    return element(TAGS[run.change], attributesOf(run, run.change !== 'kept'), [marked])
  })
  return element('div', { style: 'white-space: pre-wrap' }, children)
}

function entryElements(entry: DiffEntry): Element[] {
  const side = (tag: string, value: unknown): Element[] =>
    value === undefined ? [] : [element(tag, attributesOf(entry, true), [JSON.stringify(value)])]
  const content = entry.runs ? [textElement(entry.runs)] : [...side('del', entry.before), ...side('ins', entry.after)]
  return [element('dt', {}, [entry.path]), element('dd', {}, content)]
}

/** Only `<ins>` and `<del>` may have a `datetime`. */
function attributesOf({ user, time, unverified }: Credit, isEdit = false): Record<string, string | undefined> {
  return {
    'data-user': user ?? undefined,
    'data-unverified': unverified && '',
    [isEdit ? 'datetime' : 'data-time']: time ?? undefined,
  }
}
